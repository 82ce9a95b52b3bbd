"""A node's limits, and a root's pseudocosts, as short text that any process can take up.

Places count the problem's variables and then its rows, so the text does not depend on which variables a process has
fixed to 0. A variable that is not listed is 0, and a row that is not listed has the root's limits.
"""

import base64
import zlib

import numpy as np

from masw_dist.search.relaxation.arrays import SPENDING
from masw_dist.search.relaxation.formulation import Root
from masw_dist.trial.design import Floats, Ints


def places_of(root: Root) -> Ints:
    """Of the root's limits."""
    first_row = len(root.problem.variables)
    return np.concatenate([root.kept, np.arange(first_row, first_row + len(root.relaxation.constraints))])


def packed_limits(root: Root, lower: Floats, upper: Floats) -> str:
    count = len(root.kept)
    listed = (lower != root.node.lower) | (upper != root.node.upper)
    listed[:count] = upper[:count] > 0
    listed[count + SPENDING] = False  # it is not whole, and is never branched on
    steps = np.diff(places_of(root)[listed], prepend=0)
    return _text(np.array([steps, lower[listed], upper[listed]]).astype("<i4"))


def unpacked_limits(root: Root, text: str) -> tuple[Floats, Floats] | None:
    """Within the root's own limits. None if no design is within both."""
    steps, least, most = _array(text, "<i4").reshape(3, -1)
    count = len(root.problem.variables)
    lower = np.zeros(count + len(root.relaxation.constraints))
    upper = np.where(np.arange(len(lower)) < count, 0, np.inf)
    lower[steps.cumsum()] = least
    upper[steps.cumsum()] = most
    if lower[root.kept].sum() < lower[:count].sum():
        return None
    places = places_of(root)
    lower = np.maximum(lower[places], root.node.lower)
    upper = np.minimum(upper[places], root.node.upper)
    return None if (lower > upper).any() else (lower, upper)


def packed_pseudocosts(pseudocosts: Floats) -> str:
    return _text(pseudocosts.astype("<f4"))


def unpacked_pseudocosts(text: str) -> Floats:
    return _array(text, "<f4").astype(float).reshape(-1, 2, 2)


def _text(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()


def _array(text: str, kind: str) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), kind)
