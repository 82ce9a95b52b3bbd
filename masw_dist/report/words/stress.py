"""The cases in which an assumption is wrong, in a statistician's words."""

from collections.abc import Sequence

from masw_dist.evaluation.stress import FALLEN, POWER_LOSS, Case, Outlook, Stress, true_ramp
from masw_dist.report.words.names import listing
from masw_dist.trial.model import Model
from masw_dist.trial.study import Study

MARK = "!"
MARK_MEANING = f"{MARK} marks a loss of over {POWER_LOSS:g} in power, or twice the false positives."
IMMEDIATE_EFFECT = "Effects are taken to be immediate and lasting."


def assumes_immediate_effect(model: Model) -> bool:
    is_gradual = any(share != 1 for share in model.ramp or ())
    return not (is_gradual or model.custom or model.exposure_weights or model.build_up)


def case_words(outcome: Study, case: Case, outlook: Outlook) -> str:
    """To follow "if"."""
    if case == "small_sample":
        is_adjusted = (outlook.guard or "").endswith("kenward_roger")
        return "the test is Kenward and Roger's" if is_adjusted else "the test is t, on clusters - 2 df"
    if case == "effect_builds_up":
        ramp = true_ramp(outcome)
        if not ramp:
            return "effects are immediate"
        return f"effects start at {listing(ramp, 'then')} of their size"
    if case == "sizes_drawn" and outcome.space.sites and outcome.space.sites.sizes_differ:
        return "sites are randomised, on average"
    return {
        "stated": "all is as stated",
        "icc_doubled": "the ICC is doubled",
        "correlation_falls": f"correlation over time is {1 - FALLEN:.0%} less",
        "cluster_lost": "a cluster is lost, at worst",
        "sizes_drawn": "sizes fall by chance, on average",
    }[case]


def marked_case_notes(study: Study, found: Stress, subject: str = "its", but: Sequence[Case] = ()) -> list[str]:
    """A sentence for each marked case, where there is no table of them."""
    notes = []
    for name, outlooks in found.items():
        for case, outlook in outlooks.items():
            if case in but or not outlook.is_marked:
                continue
            condition = case_words(study.each_outcome[name], case, outlook)
            opening = f"For {name}, if" if name else "If"
            remedy = f" Guard against it with {outlook.guard}." if outlook.guard else ""
            notes.append(f"{opening} {condition}, {subject} {_changes(outlook, outlooks['stated'])}.{remedy}")
    return notes


def _changes(outlook: Outlook, stated: Outlook) -> str:
    changes = []
    if any(outlook.weakened):
        changes.append(f"power is {_listed(outlook.every_power, 2)}, not {_listed(stated.every_power, 2)}")
    if any(outlook.inflated):
        rates = f"{_listed(outlook.false_positives, 3)}, not {_listed(stated.false_positives, 3)}"
        changes.append(f"false positive rate is {rates}")
    return "; its ".join(changes)


def _listed(values: Sequence[float], decimals: int) -> str:
    return listing([f"{value:.{decimals}f}" for value in values])
