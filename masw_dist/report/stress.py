"""The table of what a design delivers if an assumption is wrong."""

from collections.abc import Sequence

from masw_dist.evaluation.stress import Case, Outlook, Stress
from masw_dist.report.document import Block, Paragraph, Table
from masw_dist.report.words.stress import MARK, MARK_MEANING, case_words
from masw_dist.trial.study import Study

_JOINT_NAMES = {"combined": "any rejected", "all": "all rejected"}


def stress_blocks(study: Study, found: Stress, in_full: bool = False) -> list[Block]:
    """A table for each outcome, and their key. `in_full` adds the bias, and a decimal."""
    blocks: list[Block] = []
    for name, outlooks in found.items():
        if len(found) > 1:
            blocks.append(Paragraph(f"Outcome {name}" if name else "The first outcome"))
        blocks.append(_table(study.each_outcome[name], outlooks, in_full))
    every = [outlook for outlooks in found.values() for outlook in outlooks.values()]
    key = []
    if any(outlook.is_marked for outlook in every):
        key.append(MARK_MEANING)
    if any(len(outlook.powers) > 1 for outlook in every):
        key.append("Figures are by hypothesis.")
    if study.has_scenarios:
        key.append("Each case departs from the stated model.")
    return [*blocks, Paragraph("", " ".join(key))] if key else blocks


def _table(outcome: Study, outlooks: dict[Case, Outlook], in_full: bool) -> Table:
    decimals = 3 if in_full else 2
    lines = []
    for case, outlook in outlooks.items():
        line = {"if": case_words(outcome, case, outlook)}
        line["power"] = _marked(outlook.powers, outlook.weakened, decimals)
        if outlook.joint_power is not None:
            name = _JOINT_NAMES[outlook.power_type]
            line[name] = _marked([outlook.joint_power], outlook.weakened[-1:], decimals)
        if in_full:
            line["bias"] = "  ".join(f"{bias:+.3g}" if bias else "0" for bias in outlook.biases)
        line["false positives"] = _marked(outlook.false_positives, outlook.inflated, decimals + 1)
        line["guard"] = outlook.guard or ""
        lines.append(line)
    return Table(list(lines[0]), [list(line.values()) for line in lines])


def _marked(values: Sequence[float], marks: Sequence[bool], decimals: int) -> str:
    """A space stands for no mark, so that the digits line up."""
    pairs = zip(values, marks, strict=False)
    return " ".join(f"{value:.{decimals}f}{MARK if is_marked else ' '}" for value, is_marked in pairs)
