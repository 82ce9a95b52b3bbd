"""A question to a stored run, and its answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from masw_dist.trial.covariance import M
from masw_dist.trial.criteria import Criterion
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study

Row = dict[str, Any]
Scale = Literal["space", "feasible", "frontier"]


@dataclass(frozen=True)
class Question:
    test: Hypotheses
    criterion: Criterion = "D"
    scale: Scale | None = None  # None for the run's search.scale
    where: str | None = None
    partial: bool = False

    @property
    def column(self) -> str:
        return f"crit_{self.criterion.lower()}"


@dataclass(frozen=True)
class Answer:
    """Rows, with all that is needed to put them into words."""

    kind: Literal["best", "frontier", "evaluate"]
    study: Study
    question: Question
    rows: list[Row]
    notes: tuple[str, ...] = ()
    w: float | None = None
    reference: Row | None = None
    cheapest: float | None = None  # the least cost of a qualifying design that a finished run found
    clusters: tuple[tuple[str, M], ...] = ()  # of an evaluated design: each sequence and its m, as they were read
    batches: Sequence[int] | None = None  # and their batches, from 0

    @cached_property
    def asked(self) -> Study:
        """The study under the question's test."""
        return self.study if self.question.test == self.study.test else replace(self.study, test=self.question.test)
