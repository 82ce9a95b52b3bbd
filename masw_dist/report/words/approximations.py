"""Where the formulas flatter a design: few clusters, few events, and sizes that vary."""

from dataclasses import replace

from masw_dist.evaluation.events import FEW_EVENTS, expected_events
from masw_dist.evaluation.robustness import FEW_CLUSTERS
from masw_dist.evaluation.stress import Case, Outlook, Stress, stress
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import reached_in
from masw_dist.report.words.names import arm_name
from masw_dist.report.words.stress import IMMEDIATE_EFFECT, assumes_immediate_effect, marked_case_notes


def few_events_notes(answer: Answer, row: Row, subject: str = "") -> list[str]:
    """For each outcome, on the arm that expects fewest."""
    study = answer.study
    if all(outcome.model.outcome == "normal" for outcome in study.each_outcome.values()):
        return []
    if answer.question.test != study.test:
        study = replace(study, test=answer.question.test)
    notes = []
    for name, outcome in study.each_outcome.items():
        if outcome.model.outcome == "normal":
            continue
        people, events = expected_events(outcome, answer, row)
        observed = people.nonzero()[0].tolist()
        counts = [(events[arm], arm, "events") for arm in observed]
        if outcome.model.outcome == "binary":
            counts += [(people[arm] - events[arm], arm, "non-events") for arm in observed]
        count, arm, kind = min(counts)
        if count < FEW_EVENTS:
            of_outcome = f" of {name}" if name else ""
            notes.append(
                f"Few events: {subject}{arm_name(study.space, arm)} expects only {count:.3g} {kind}{of_outcome}. "
                f"Below {FEW_EVENTS}, power and false positives may be far from these figures: "
                "check them with `masw simulate`, or `masw confirm` after a search."
            )
    return notes


def approximation_notes(answer: Answer) -> list[str]:
    """For an answer with no table of cases: on the design that is nearest to missing the target."""
    row, subject = _nearest_to_target(answer)
    notes = few_events_notes(answer, row, "" if subject == "its" else "in one design, ")
    if answer.question.test.delta is None:
        return notes
    cases: list[Case] = ["stated"]
    if _has_few_clusters(answer, row):
        cases.append("small_sample")
    if answer.study.space.sites or any(
        outcome.model.has_varying_sizes for outcome in answer.study.each_outcome.values()
    ):
        cases.append("sizes_drawn")
    if len(cases) == 1:
        return notes
    return notes + _case_notes(answer, row, stress(answer, [row], cases)[0], subject)


def table_in_words(answer: Answer, row: Row, found: Stress) -> list[str]:
    """What the table of cases shows, for a reader of the bare rows."""
    notes = [IMMEDIATE_EFFECT] if assumes_immediate_effect(answer.study.model) else []
    return notes + _case_notes(answer, row, found, "its")


def _case_notes(answer: Answer, row: Row, found: Stress, subject: str) -> list[str]:
    if not found or not _has_few_clusters(answer, row):
        return marked_case_notes(answer.study, found, subject)
    first, *others = ({name: outlooks} for name, outlooks in found.items())
    notes = marked_case_notes(answer.study, first, subject, but=["small_sample"])
    notes += [note for own in others for note in marked_case_notes(answer.study, own, subject)]
    return [_small_sample_words(answer, row, found[""], subject), *notes]


def _has_few_clusters(answer: Answer, row: Row) -> bool:
    return answer.question.test.df is None and row["clusters"] <= FEW_CLUSTERS


def _nearest_to_target(answer: Answer) -> tuple[Row, str]:
    """The row, and whose figures they are."""
    rows = answer.rows
    test = answer.question.test
    if len(rows) == 1:
        return rows[0], "its"
    if answer.kind != "evaluate":
        return rows[0], "the cheapest design's"

    def distance(row: Row) -> tuple[bool, float]:
        reached = reached_in(test, row)
        return reached < test.target, abs(reached - test.target)

    nearest = min(rows, key=distance)
    return nearest, f"at m = {nearest['m']} its"


def _small_sample_words(answer: Answer, row: Row, outlooks: dict[Case, Outlook], subject: str) -> str:
    small = outlooks["small_sample"]
    setting = small.guard or ""
    test = "Kenward and Roger's test" if setting.endswith("roger") else f"a t test on {row['clusters'] - 2} df"
    stated = " in the stated model" if answer.study.uncertain.keys else ""
    found = f"{small.reached:.2f}"
    known = f"{outlooks['stated'].reached:.2f}"
    change = f"still {found}" if found == known else f"{found}, not {known}"
    if small.reached == 0:
        change = "0, as it cannot estimate its variances"
    return (
        f"Variances are taken as known. With {row['clusters']} clusters and {test}, {subject} power{stated} is "
        f"{change}: {setting} searches under that test."
    )
