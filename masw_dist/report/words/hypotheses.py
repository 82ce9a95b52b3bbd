"""A study's tests, effects and power target, in a statistician's words."""

import math

import numpy as np

from masw_dist.report.words.effects import effect_forms, mean_name, ratio_name
from masw_dist.report.words.model import model_words
from masw_dist.report.words.names import arm_name, effect_names, hypothesis_names, listing
from masw_dist.trial.comparisons import margin_differences
from masw_dist.trial.further_outcomes import with_own_keys
from masw_dist.trial.matrices import factorial_terms
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study

_SCOPES = {
    "individual": " for each hypothesis",
    "combined": " to reject at least one hypothesis",
    "all": " to reject every hypothesis",
}


def testing_words(study: Study, test: Hypotheses) -> str:
    if test.delta is None:
        return hypothesis_words(study, test)
    target = f"Target: {target_words(study, test)}." if test.target else "No power is required."
    return f"{hypothesis_words(study, test)} {target}"


def outcome_words(study: Study) -> dict[str, str]:
    """A paragraph for each further outcome, by its heading."""
    return {
        f"Outcome {name}": f"{with_own_keys(name, model_words(outcome))} {testing_words(outcome, outcome.test)}"
        for name, outcome in study.each_outcome.items()
        if name
    }


def target_words(study: Study, test: Hypotheses) -> str:
    if not test.has_several_targets:
        return f"power {test.target:g}{power_scope(study, test)}"
    pairs = zip(hypothesis_names(study), test.targets, strict=True)
    each = listing([f"{target:g} for {name}" for name, target in pairs if target])
    return f"power {each}, in every scenario" if study.uncertain.keys else f"power {each}"


def power_scope(study: Study, test: Hypotheses) -> str:
    scope = _SCOPES[test.power_type] if study.hypotheses > 1 and not test.has_several_targets else ""
    return f"{scope} in every scenario" if study.uncertain.keys else scope


def reference_words(df: float | str) -> str:
    """What the test statistics are compared with."""
    if df == "kenward_roger":
        return "t with Kenward and Roger's standard errors and degrees of freedom"
    if df == "clusters-2":
        return "t with 2 fewer degrees of freedom than clusters"
    return f"t on {df:g} degrees of freedom"


def hypothesis_words(study: Study, test: Hypotheses) -> str:
    sentence = f"{('One', 'Two')[test.sides - 1]}-sided Wald test{'s' if study.hypotheses > 1 else ''}"
    if test.compare is not None:
        sentence += f" of {listing(hypothesis_names(study))},"
    sentence += f" at level {test.alpha:g}"
    if study.hypotheses > 1:
        sentence += test.procedure.words
    if test.df is not None:
        sentence += f", against {reference_words(test.df)}"
    if test.delta is None:
        effects = f"Effect{'s' if study.effects > 1 else ''}: {listing(effect_names(study))}"
        return f"{sentence}. {effects}. No test.delta is given, so there is no power."
    return f"{sentence}. {_effect_words(study, test)}{_margin_words(study, test)}"


def difference_name(study: Study) -> str:
    return "risk difference" if study.model.outcome == "binary" else "rate difference"


def margins(study: Study, test: Hypotheses) -> list[float]:
    """One for each hypothesis, or none."""
    return np.broadcast_to(test.margin, study.hypotheses).tolist() if test.margin else []


def other_margins(study: Study, test: Hypotheses) -> list[float | None]:
    """The same as differences in risk or rate, where that is another form and is known."""
    differences = margin_differences(test, study.model, study.space.arms)
    return differences if study.model.scale != "identity" and any(differences) else []


def stated_effects(study: Study, test: Hypotheses) -> list[str]:
    """Each effect in a few words: as its risks or rates and their ratio, where it has them."""
    if test.delta is None:
        return []
    forms = effect_forms(study, test)
    if study.model.scale != "identity":
        del forms[study.model.effect_measure]
    names = ["\N{GREEK SMALL LETTER DELTA} =" if name == "delta" else name for name in forms]
    return [
        ", ".join(f"{name} {text}" for name, text in zip(names, texts, strict=True) if text)
        for texts in zip(*forms.values(), strict=True)
    ]


def _effect_words(study: Study, test: Hypotheses) -> str:
    """As the user stated them, and then on the link's scale."""
    model = study.model
    space = study.space
    delta = test.delta or ()
    lead = f"Effect{'s' * (study.effects > 1)} to detect"
    if test.stated_as == "delta":
        scale = "" if model.outcome == "normal" else f", as a {model.effect_measure}"
        return f"{lead}{scale}: {_by_effect(study, [f'{own:g}' for own in delta])}."
    derived = [f"{own:.4g}" for own in delta]
    name = ratio_name(study)
    measure = f"{'an' if name[0] == 'o' else 'a'} {name}"
    if test.ratio is not None:
        ratios = _by_effect(study, [f"{ratio:g}" for ratio in test.ratio])
        return f"{lead}, as {measure}: {ratios} (delta = {listing(derived)})."
    arms = factorial_terms(model, space.arms) if model.coding == "factorial" else range(1, space.arms)
    means = listing([f"{mean:g} on {arm_name(space, arm)}" for arm, mean in zip(arms, test.treated or (), strict=True)])
    control = model.control or (0.0,)
    period = " in the first period" if len(control) > 1 else ""
    stated = f"{lead}: a {mean_name(study)} of {means}, against {control[0]:g} on {arm_name(space, 0)}{period}."
    if model.scale == "identity":
        return f"{stated} As {measure} that is {_by_effect(study, derived)}."
    ratios = _by_effect(study, [f"{math.exp(min(own, 700)):.4g}" for own in delta])
    return f"{stated} As {measure} that is {ratios}; as a {model.effect_measure} that is {listing(derived)}."


def _margin_words(study: Study, test: Hypotheses) -> str:
    if test.margin is None:
        return ""
    differences = other_margins(study, test)
    values = []
    for place, margin in enumerate(margins(study, test)):
        forms = []
        if study.model.scale != "identity":
            forms.append(f"{ratio_name(study)} {math.exp(min(margin, 700)):.4g}")
        if differences and differences[place] is not None:
            forms.append(f"{difference_name(study)} {differences[place]:.4g}")
        value = f"{margin:.4g}" if test.margin_difference else f"{margin:g}"
        values.append(f"{value} ({', '.join(forms)})" if forms else value)
    each = [f"{value} for {name}" for name, value in zip(hypothesis_names(study), values, strict=True)]
    stated = listing(each) if len(set(values)) > 1 else values[0]
    return f" Under the null hypothesis delta is not 0 but the margin, {stated}."


def _by_effect(study: Study, values: list[str]) -> str:
    return listing([f"{value} for {name}" for name, value in zip(effect_names(study), values, strict=True)])
