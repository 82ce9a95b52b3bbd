"""The linear mixed model's settings, and the variance components that they imply."""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.trial import limits
from masw_dist.trial.custom import Custom
from masw_dist.trial.links import mean_range, observation_variance

VARIANCE_FORMS = (
    ("icc", "cac", "iac"),
    ("rho0", "rho1", "rho2"),
    ("cluster_mean_correlation",),
    ("var_cluster", "var_cluster_period", "var_individual", "var_residual"),
)
_SHARES = (*VARIANCE_FORMS[0], *VARIANCE_FORMS[1], *VARIANCE_FORMS[2], "cluster_decay", "individual_decay", "churn")
_COHORT_KEYS = ("iac", "rho2", "var_individual")
_LINKS = {"normal": ("identity",), "binary": ("logit", "identity", "log"), "count": ("log", "identity")}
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
    time: Literal["categorical", "linear", "quadratic", "polynomial", "none"] = "categorical"
    ramp: tuple[float, ...] | None = None
    exposure_weights: tuple[float, ...] | None = None
    outcome: Literal["normal", "binary", "count"] = "normal"
    mean: float | None = None
    link: Literal["identity", "logit", "log"] | None = None
    custom: Custom | None = None
    effects: int | None = None
    control: tuple[float, ...] | None = None
    dispersion: float = 1.0
    relative_sizes: tuple[float, ...] | None = None
    size_cv: float | None = None
    degree: int | None = None
    build_up: int = 0
    attrition: float = 0.0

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
        self._check_attrition()
        self._check_sizes()
        self._check_trend()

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
        first = forms[0][0]
        last = forms[-1][0]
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
                getattr(self, key) == default or self._given(_COHORT_KEYS),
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
            for key in self._given(("mean", "control")) + ["dispersion"] * (self.dispersion != 1):
                require(False, f"model.{key} has no meaning with a normal outcome: set model.outcome.")
            return
        require(
            self.mean is None or self.control is None,
            "model.mean and model.control give the outcome's level in two ways: keep one, and set the other to null.",
        )
        low, high, rule = mean_range(self.outcome)
        require(
            self.mean is not None or self.control is not None,
            f"model.outcome={self.outcome} needs model.control, the control arm's mean, {rule}; or model.mean, the "
            "average response over the trial. Neither is set.",
        )
        level = "mean" if self.control is None else "control"
        for mean in self.control or (self.mean or 0,):
            require(low <= mean <= high, f"model.{level}={mean:g} is out of range: give a mean {rule}.")
        for key in self._given(("variance", "var_residual")):
            require(False, f"model.{key} follows from model.{level} when model.outcome={self.outcome}: remove it.")
        require(
            1e-6 <= self.dispersion <= 1e6,
            f"model.dispersion={self.dispersion:g} is out of range: give 1e-6 to 1e6, where 1 is no overdispersion.",
        )
        rho0, rho1, rho2 = self._correlations(1, 1)
        decays = self.cluster_decay < 1 or self.individual_decay < 1 or self.churn > 0
        require(
            decays or 1 - rho0 - rho2 + rho1 > 1e-12,
            f"model.outcome={self.outcome} always varies within an individual: lower model.iac or model.rho2, "
            "or set model.individual_decay.",
        )

    def _check_exposure(self) -> None:
        require(
            0 <= self.build_up < limits.PERIODS_EVALUATED,
            f"model.build_up={self.build_up} is out of range: give the number of periods that an effect takes to "
            "settle, as in 1.",
        )
        for key in self._given(("ramp", "exposure_weights")):
            require(
                not self.build_up,
                f"model.build_up and model.{key} say in two ways how the analysis treats an effect's first periods: "
                "keep one of them.",
            )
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

    def _check_attrition(self) -> None:
        require(
            0 <= self.attrition < 1,
            f"model.attrition={self.attrition:g} is out of range: give the share lost after each period, from 0 to "
            "below 1.",
        )
        require(
            not self.attrition or self._given(_COHORT_KEYS),
            "model.attrition has no meaning without a cohort: set model.iac, model.rho2 or model.var_individual.",
        )
        require(
            not (self.attrition and self.churn),
            "model.attrition is for a closed cohort, and model.churn replaces those who leave: keep one of them.",
        )

    def _check_sizes(self) -> None:
        given = self._given(("relative_sizes", "size_cv", "cluster_mean_correlation"))
        require(
            given[:2] != ["relative_sizes", "size_cv"],
            "model.relative_sizes and model.size_cv say in two ways how sizes vary: keep one of them.",
        )
        require(
            len(given) < 2,
            f"model.{given and given[0]} cannot be used with model.cluster_mean_correlation, which holds at one size "
            "only: give model.icc.",
        )
        require(
            not self.size_cv or 1e-6 <= self.size_cv <= 3,
            f"model.size_cv={self.size_cv or 0:g} is out of range: give the sizes' standard deviation over their mean, "
            "0 or from 1e-6 to 3.",
        )
        sizes = self.relative_sizes or (1.0,)
        require(
            min(sizes) > 1e-6 * max(sizes) > 0 and max(sizes) <= 1e12,
            "model.relative_sizes is out of range: give positive sizes, within a factor of a million of each other.",
        )

    def _check_trend(self) -> None:
        if self.time != "polynomial":
            require(self.degree is None, "model.degree belongs to model.time=polynomial: set that too, or remove it.")
            return
        require(
            self.degree is not None and 0 <= self.degree <= limits.DEGREE,
            f"model.time=polynomial needs model.degree, from 0 to {limits.DEGREE}; "
            f"it is {'not set' if self.degree is None else self.degree}.",
        )

    @property
    def has_components(self) -> bool:
        """With model.control, variance components make the model conditional, and correlations make it marginal."""
        return bool(self._given(VARIANCE_FORMS[3]))

    @property
    def has_varying_sizes(self) -> bool:
        return bool(self.size_cv) or len(set(self.relative_sizes or ())) > 1

    @property
    def exposure_key(self) -> str | None:
        """The setting, if any, under which it matters for how long an effect has acted."""
        return next((f"model.{key}" for key in ("ramp", "exposure_weights", "build_up") if getattr(self, key)), None)

    @property
    def scale(self) -> str:
        """The link on whose scale effects and variances are given."""
        return self.link or _LINKS[self.outcome][0]

    @property
    def effect_measure(self) -> str:
        differences = {"normal": "difference in means", "binary": "risk difference", "count": "rate difference"}
        ratios = {"logit": "log odds ratio", "log": "log risk ratio" if self.outcome == "binary" else "log rate ratio"}
        return ratios.get(self.scale, differences[self.outcome])

    def count_effects(self, arms: int) -> int:
        if self.effects is not None:
            return self.effects
        return (arms - 1).bit_length() if self.coding == "factorial" and not self.interaction else arms - 1

    def _correlations(self, m: float, periods: int) -> tuple[float, float, float]:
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
        mean = self.control[0] if self.control and self.has_components else self.mean
        return mean and self.dispersion * float(observation_variance(self.outcome, self.scale, np.array(mean)))

    def components(self, m: float, periods: int) -> Components:
        """With model.control they are of the first period on control; or, if marginal, shares that add up to 1."""
        residual = self._outcome_residual()
        if self.has_components:
            residual = residual or (1.0 if self.var_residual is None else self.var_residual)
            return Components(self.var_cluster or 0, self.var_cluster_period or 0, self.var_individual or 0, residual)
        rho0, rho1, rho2 = self._correlations(m, periods)
        shares = (rho1, rho0 - rho1, rho2 - rho1, max(0.0, 1 - rho0 - rho2 + rho1))
        total = residual / (1 - rho0) if residual else self.variance or 1.0  # between and within individuals together
        return Components(*(total * share for share in shares))
