"""What really happens, where the analysis assumes the model: the keys truth.*."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

from masw_dist.errors import InputError, require
from masw_dist.trial.model import VARIANCE_FORMS, Model


@dataclass(frozen=True)
class Truth:
    """Each key that is set takes the place of the model's."""

    variance: float | None = None
    icc: float | None = None
    cac: float | None = None
    iac: float | None = None
    rho0: float | None = None
    rho1: float | None = None
    rho2: float | None = None
    cluster_mean_correlation: float | None = None
    var_cluster: float | None = None
    var_cluster_period: float | None = None
    var_individual: float | None = None
    var_residual: float | None = None
    cluster_decay: float | None = None
    individual_decay: float | None = None
    churn: float | None = None
    var_treatment: float | None = None
    dispersion: float | None = None
    ramp: tuple[float, ...] | None = None

    @property
    def keys(self) -> list[str]:
        return [key for key in TRUTH_KEYS if getattr(self, key) is not None]

    def require_only(self, usable: Collection[str]) -> None:
        """`usable` are the keys that the command can use."""
        for key in self.keys:
            users = "`masw simulate` and `masw evaluate --stress` do" if key == "ramp" else "`masw simulate` does"
            require(
                key in usable,
                f"This command cannot use truth.{key}, as only {users}: remove it, or set model.{key} to plan for it.",
            )

    def applied_to(self, model: Model) -> Model:
        """The model that the data follow."""
        if not self.keys:
            return model
        require(
            model.custom is None,
            f"truth.{self.keys[0]} has no meaning with model.custom, which supplies the whole model: remove it.",
        )
        self._check_form(model)
        changes: dict[str, Any] = {key: getattr(self, key) for key in self.keys}
        if self.ramp is not None:
            changes |= {"exposure_weights": None, "build_up": 0}
        with self.naming():
            return replace(model, **changes)

    def _check_form(self, model: Model) -> None:
        form = next(form for form in VARIANCE_FORMS if any(getattr(model, key) is not None for key in form))
        for key in self.keys:
            require(
                key in form or all(key not in other for other in VARIANCE_FORMS),
                f"truth.{key} gives the variances in another form than the model does: "
                f"use {', '.join(f'truth.{own}' for own in form)}.",
            )

    @contextmanager
    def naming(self) -> Iterator[None]:
        """An error about the true model names the keys that the user wrote."""
        try:
            yield
        except InputError as error:
            message, count = re.subn(rf"\bmodel\.({'|'.join(self.keys)})\b", r"truth.\1", str(error))
            named = " and ".join(f"truth.{key}" for key in self.keys)
            raise InputError(message if count else f"With {named}: {message}") from None


TRUTH_KEYS = tuple(key.name for key in fields(Truth))
