"""The linear mixed model's settings, and the variance components that they imply."""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

from masw_dist.errors import require
from masw_dist.trial.custom import Custom

VARIANCE_FORMS = (
    ("icc", "cac", "iac"),
    ("rho0", "rho1", "rho2"),
    ("cluster_mean_correlation",),
    ("var_cluster", "var_cluster_period", "var_individual", "var_residual"),
)
_SHARES = (*VARIANCE_FORMS[0], *VARIANCE_FORMS[1], *VARIANCE_FORMS[2], "cluster_decay", "individual_decay", "churn")
_LINKS = {"normal": ("identity",), "binary": ("logit", "identity"), "count": ("log", "identity")}
_VARIANCE_RANGE = (1e-24, 1e24)  # keeps a determinant of nine effects within floating point


class Components(NamedTuple):
    cluster: float
    cluster_period: float
    individual: float
    residual: float


@dataclass(frozen=True)
class Model:
    coding: Literal["nested", "versus_control", "factorial"] = "nested"
    interaction: bool = False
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
    cluster_decay: float = 1.0
    individual_decay: float = 1.0
    churn: float = 0.0
    var_treatment: float = 0.0
    time: Literal["categorical", "linear", "quadratic", "none"] = "categorical"
    ramp: tuple[float, ...] | None = None
    exposure_weights: tuple[float, ...] | None = None
    outcome: Literal["normal", "binary", "count"] = "normal"
    mean: float | None = None
    link: Literal["identity", "logit", "log"] | None = None
    custom: Custom | None = None
    effects: int | None = None

    def __post_init__(self) -> None:
        require(
            not self.interaction or self.coding == "factorial",
            f"model.interaction has no meaning with model.coding={self.coding}: set model.coding=factorial.",
        )
        if self.custom is not None:
            self._check_custom()
            return
        require(self.effects is None, "model.effects belongs to model.custom: remove it, and set model.coding.")
        self._check_ranges()
        self._check_form()
        self._check_outcome()
        self._check_exposure()

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _check_custom(self) -> None:
        for setting in fields(self):
            require(
                setting.name in ("custom", "effects", "coding", "interaction")
                or getattr(self, setting.name) == setting.default,
                f"model.{setting.name} has no meaning with model.custom, which supplies the whole model: "
                f"set model.{setting.name}=null.",
            )
        require(self.effects is None or 1 <= self.effects <= 9, f"model.effects={self.effects}: give 1 to 9.")

    def _check_ranges(self) -> None:
        for key in self._given(_SHARES):
            value = getattr(self, key)
            require(0 <= value <= 1, f"model.{key}={value:g} is out of range: give a value from 0 to 1.")
        low, high = _VARIANCE_RANGE
        for key in self._given((*VARIANCE_FORMS[3], "var_treatment", "variance")):
            value = getattr(self, key)
            require(
                low <= value <= high or (value == 0 and key != "variance"),
                f"model.{key}={value:g} is out of range: give a positive variance from {low:g} to {high:g}.",
            )

    def _check_form(self) -> None:
        forms = [given for form in VARIANCE_FORMS if (given := self._given(form))]
        require(
            forms,
            "No variances are given: set model.icc (as in model.icc=0.05), model.rho0, "
            "model.cluster_mean_correlation, or components such as model.var_cluster.",
        )
        first, last = forms[0][0], forms[-1][0]
        require(
            len(forms) == 1,
            f"model.{first} and model.{last} give the variances in two ways: keep one, and set the other to null.",
        )
        for lead, *rest in VARIANCE_FORMS[:2]:
            require(first not in rest, f"model.{first} needs model.{lead}: set that too.")
        require(
            self.variance is None or first not in VARIANCE_FORMS[3],
            f"model.variance has no meaning with model.{first}, since the components add up to it: remove it.",
        )
        for key in ("icc", "rho0", "cluster_mean_correlation"):
            require(
                getattr(self, key) != 1,
                f"model.{key}=1 makes the covariance singular, with no variance within a cluster: give less than 1.",
            )
        if self.rho0 is not None:
            rho0, rho1, rho2 = self._correlations(1, 1)
            require(
                rho1 <= rho0,
                f"model.rho1={rho1:g} exceeds model.rho0={rho0:g}: "
                "correlation between periods cannot exceed that within one.",
            )
            require(
                rho1 <= rho2 <= 1 - rho0 + rho1 + 1e-15,
                f"model.rho2={rho2:g} implies a negative variance: give a value from {rho1:g} to {1 - rho0 + rho1:g}.",
            )
        for key, default in (("individual_decay", 1), ("churn", 0)):
            require(
                getattr(self, key) == default or self._given(("iac", "rho2", "var_individual")),
                f"model.{key} has no meaning without a cohort: set model.iac, model.rho2 or model.var_individual.",
            )
        require(
            self.cluster_decay == 1 or first not in VARIANCE_FORMS[3][1:],
            "model.cluster_decay has no meaning without a cluster variance: set model.var_cluster.",
        )

    def _check_outcome(self) -> None:
        links = _LINKS[self.outcome]
        require(
            self.link is None or self.link in links,
            f"model.link={self.link} has no meaning with model.outcome={self.outcome}: use {' or '.join(links)}.",
        )
        if self.outcome == "normal":
            require(self.mean is None, "model.mean has no meaning with a normal outcome: set model.outcome.")
            return
        for key in self._given(("variance", "var_residual")):
            require(False, f"model.{key} follows from model.mean when model.outcome={self.outcome}: remove it.")
        high, rule = (1 - 1e-12, "between 0 and 1") if self.outcome == "binary" else (1e12, "above 0")
        require(
            self.mean is not None and 1e-12 <= self.mean <= high,
            f"model.outcome={self.outcome} needs model.mean, the average response over the trial, {rule}; "
            f"it is {'not set' if self.mean is None else self.mean}.",
        )
        rho0, rho1, rho2 = self._correlations(1, 1)
        require(
            1 - rho0 - rho2 + rho1 > 1e-12,
            f"model.outcome={self.outcome} always has residual variance: lower model.iac or model.rho2.",
        )

    def _check_exposure(self) -> None:
        require(
            self.ramp is None or self.exposure_weights is None,
            "model.ramp fixes how the effect grows, and model.exposure_weights estimates it: keep one of them.",
        )
        require(
            all(share == 0 or 1e-3 <= share <= 1 for share in self.ramp or ()),
            "model.ramp holds shares of the full effect: give 0, or values from 0.001 to 1.",
        )
        if (weights := self.exposure_weights) is not None:
            require(
                weights and max(weights) > 0 and all(w == 0 or w >= 1e-3 * max(weights) for w in weights),
                "model.exposure_weights needs a positive weight, and each other 0 or at least a thousandth of it.",
            )

    @property
    def scale(self) -> str:
        """The link on whose scale effects and variances are given."""
        return self.link or _LINKS[self.outcome][0]

    @property
    def effect_measure(self) -> str:
        differences = {"normal": "difference in means", "binary": "risk difference", "count": "rate difference"}
        return {"logit": "log odds ratio", "log": "log rate ratio"}.get(self.scale, differences[self.outcome])

    def count_effects(self, arms: int) -> int:
        if self.effects is not None:
            return self.effects
        return (arms - 1).bit_length() if self.coding == "factorial" and not self.interaction else arms - 1

    def _correlations(self, m: int, periods: int) -> tuple[float, float, float]:
        if self.icc is not None:
            rho1 = self.icc * (1 if self.cac is None else self.cac)
            return self.icc, rho1, rho1 + (1 - self.icc) * (self.iac or 0)
        if self.rho0 is not None:
            rho1 = self.rho0 if self.rho1 is None else self.rho1
            return self.rho0, rho1, rho1 if self.rho2 is None else self.rho2
        mean_correlation = self.cluster_mean_correlation or 0
        icc = mean_correlation / (m * periods - (m * periods - 1) * mean_correlation)
        return icc, icc, icc

    def _outcome_residual(self) -> float | None:
        """The variance that stands in for binomial or Poisson variation, as in the paper's appendix."""
        if self.mean is None:
            return None
        variance = self.mean * (1 - self.mean) if self.outcome == "binary" else self.mean
        return variance if self.scale == "identity" else 1 / variance

    def components(self, m: int, periods: int) -> Components:
        residual = self._outcome_residual()
        if self._given(VARIANCE_FORMS[3]):
            residual = residual or (1.0 if self.var_residual is None else self.var_residual)
            return Components(self.var_cluster or 0, self.var_cluster_period or 0, self.var_individual or 0, residual)
        rho0, rho1, rho2 = self._correlations(m, periods)
        shares = (rho1, rho0 - rho1, rho2 - rho1, max(0.0, 1 - rho0 - rho2 + rho1))
        total = residual / (1 - rho0) if residual else self.variance or 1.0  # between and within individuals together
        return Components(*(total * share for share in shares))
