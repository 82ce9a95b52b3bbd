"""What the planned analysis estimates, if the effects follow a ramp of which it does not know.

With A the analysis's fixed-effect matrix and mu the true means, the expected estimate is
(sum A'V^-1 A)^-1 sum A'V^-1 mu. The periods' effects are fitted rightly, so it is a matrix times the true effects.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from masw_dist.trial.covariance import M
from masw_dist.trial.design import UNOBSERVED, Floats, allocation
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.information import whitening
from masw_dist.trial.matrices import Batch, batches_of, exposure_times, fixed_effects
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.precision import design_sums, generalised_inverse
from masw_dist.trial.study import Study


def ramp_scores(study: Study, ramp: Sequence[float], sequences: Sequence[str], m: M, batch: Batch) -> Floats:
    """A'V^-1 Z by sequence, where Z is the share of each effect that really acts."""
    cells = allocation(sequences)
    shares = np.array([0.0, *ramp, 1.0])
    times = exposure_times(study.model, study.space.arms, cells)
    acting = shares[np.minimum(times, len(shares) - 1)] * (cells != UNOBSERVED)[:, :, None]
    root, _ = whitening(study, cells, m)
    return (root @ fixed_effects(study.model, study.space.arms, cells, batch)).mT @ root @ acting


def expectation(study: Study, ramp: Sequence[float], design: GivenDesign) -> Floats:
    """The matrix from the true effects to the mean of their estimates, in an identifiable design."""
    kinds = Counter(zip(design.rows, design.sizes, batches_of(design.rows, design.batches), strict=True))
    scores = sum(count * ramp_scores(study, ramp, [row], m, batch)[0] for (row, m, batch), count in kinds.items())
    actual, pattern, *_ = design_sums(study, *design)
    return generalised_inverse(actual, pattern)[0, -study.effects :] @ scores


def estimand(model: Model, ramp: Sequence[float]) -> float:
    """The share of the full effect at which the analysis aims."""
    weights = model.exposure_weights
    if weights is None:
        return 1.0
    shares = [*ramp, *[1.0] * len(weights)][: len(weights)]
    return float(np.average(shares, weights=weights))


def null_effects(test: Hypotheses, effects: int, share: float) -> Floats:
    """By hypothesis: the effects that put it at its margin, and move the other contrasts least.

    Independent contrasts do not move at all. Of three arms compared in pairs, the two in question meet halfway.
    `share` is the `estimand`.
    """
    contrasts = test.contrasts(effects)
    delta = np.array(test.delta)
    moves = np.linalg.pinv(contrasts).T
    moves /= (contrasts * moves).sum(axis=1, keepdims=True)
    margins = np.array(test.margin or 0.0) / (share or 1)
    return delta - moves * (contrasts @ delta - margins)[:, None]
