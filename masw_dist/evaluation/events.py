"""The events that each arm of a design expects."""

import numpy as np

from masw_dist.evaluation.stress.clusters import clusters_of
from masw_dist.query.question import Answer, Row
from masw_dist.trial.design import Floats, allocation
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.study import Study

FEW_EVENTS = 20  # on one arm, over the whole trial


def expected_events(outcome: Study, answer: Answer, row: Row) -> tuple[Floats, Floats]:
    """By arm, for a binary or count outcome: its observations, and its events."""
    (clusters,) = clusters_of(answer, [row])
    model = outcome.model
    cells = allocation([kind.sequence for kind in clusters.kinds])
    sizes = np.array([np.broadcast_to(kind.m, clusters.periods) for kind in clusters.kinds])
    people = clusters.counts[0][:, None] * sizes
    means = model.mean if model.control is None else cell_means(model, outcome.test, outcome.space.arms, cells)
    on_arm = cells == np.arange(outcome.space.arms)[:, None, None]
    return (on_arm * people).sum(axis=(1, 2)), (on_arm * people * means).sum(axis=(1, 2))
