import numpy as np
from numba import typeof

from masw_dist.search.references import _Reference
from masw_dist.search.relaxation.closest_point import blank_ellipsoid


def test_references_to_arrays_of_another_layout_have_another_symbol():
    """Otherwise two cached kernels would share their callees, and one would misread its arrays."""
    plain = blank_ellipsoid(2)
    turned = plain._replace(form=np.asfortranarray(plain.form))
    names = [str(_Reference(typeof(own)).mangling_args) for own in (plain, turned, blank_ellipsoid(3))]
    assert names[0] == names[2] != names[1]
