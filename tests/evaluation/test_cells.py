import numpy as np
import pytest

from masw_dist import InputError
from masw_dist.config import load
from masw_dist.evaluation.cells import cell_information
from tests import plain
from tests.studies import random_settings, real_trial, study_of


def variances(settings, rows, sizes, without=None):
    """On individuals. The cell's rows are struck out of the whole cluster's matrices."""
    actual = pattern = 0
    for cluster, (row, m) in enumerate(zip(rows, sizes, strict=True), 1):
        for size in (mix := plain.size_mix(settings, m)):
            x, v, contrast = plain.cluster_matrices(settings, row, size)
            kept = np.repeat([(cluster, t) != without for t, arm in enumerate(row, 1) if arm != "."], size)
            actual += x[kept].T @ np.linalg.solve(v[np.ix_(kept, kept)], x[kept]) / len(mix)
            pattern += x[kept].T @ x[kept]
    values, vectors = np.linalg.eigh(pattern)
    basis = vectors[:, values > 1e-11 * values.max()]
    found = np.diag(contrast @ basis @ np.linalg.solve(basis.T @ actual @ basis, basis.T @ contrast.T))
    return np.where(abs(contrast @ basis @ basis.T - contrast).max(axis=1) < 1e-7, found, np.nan)


def test_each_cell_is_worth_what_plain_gls_loses_without_it():
    lost = idle = 0
    for seed in range(60):
        settings, random = random_settings(seed, chance=0.3, more=[real_trial]), np.random.default_rng(seed)
        rows = random.choice(plain.sequences(settings, settings["space.periods"]), 4).tolist()
        rows = [own for row in rows if (own := "".join(c if random.random() < 0.8 else "." for c in row)).strip(".")]
        sizes = [settings["space.m"][0] * int(times) for times in random.integers(1, 3, len(rows))]
        if np.isnan(whole := variances(settings, rows, sizes)).any():
            with pytest.raises(InputError, match="not identifiable"):
                cell_information(study_of(settings), rows, sizes)
            continue
        cells = cell_information(study_of(settings), rows, sizes)
        assert "".join(str(cell["arm"]) for cell in cells) == "".join(rows).replace(".", "")
        for cell in cells:
            found = np.array(list(cell.values())[3:], float)
            expected = variances(settings, rows, sizes, (cell["cluster"], cell["period"])) / whole
            assert found == pytest.approx(expected, rel=1e-7, nan_ok=True), (seed, cell)
            lost, idle = lost + np.isnan(found).any(), idle + (found == 1).all()
    assert lost and idle


def test_a_custom_model_gives_what_the_same_built_in_one_does(tmp_path):
    (tmp_path / "own_cells.py").write_text(
        "import numpy as np\n"
        "def model(sequence, m, deaf=False):\n"
        "    seen = [t for t, arm in enumerate(sequence) if arm != '.' or deaf]\n"
        "    fixed = np.c_[np.eye(len(sequence)), [arm == '1' for arm in sequence]][seen]\n"
        "    return fixed, 0.1 + 0.9 / m * np.eye(len(seen))\n"
        "class Model:\n"
        "    def __init__(self, deaf=False): self.deaf = deaf\n"
        "    def __call__(self, sequence, m): return model(sequence, m, self.deaf)\n"
    )
    rows, sizes, custom = ["0111", "001.", "..0.", "000."], [5, 9, 4, 5], "model.custom._target_=own_cells.Model"
    expected = cell_information(load(["model.icc=0.1"]).study, rows, sizes)
    assert cell_information(load([custom]).study, rows, sizes) == [pytest.approx(row) for row in expected]
    with pytest.raises(InputError, match="leave out each period"):
        cell_information(load([custom, "model.custom.deaf=true"]).study, rows, sizes)
