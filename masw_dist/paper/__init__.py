"""Recompute the paper's tables and figures from the shipped experiments, and set each beside the printed one."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from masw_dist.api.result import Result
from masw_dist.errors import brief, require
from masw_dist.paper.items import ITEMS, Bench, Check
from masw_dist.query.question import Row
from masw_dist.report.document import Block, Paragraph, Table
from masw_dist.values import did_you_mean


def _read(name: str) -> Any:
    return yaml.safe_load((Path(__file__).parent / f"{name}.yaml").read_text("utf-8"))


def reproduce(names: Sequence[str], out: str) -> Result:
    for name in names:
        require(name in ITEMS, f"'{brief(name)}' is not one of {', '.join(ITEMS)}.{did_you_mean(name, ITEMS)}")
    printed = _read("printed")
    known = _read("differences")
    bench = Bench(out, printed)
    rows: list[Row] = []
    layout: list[Block] = []
    for name in dict.fromkeys(names or ITEMS):
        own = [_judged(name, check, known.get(name, [])) for check in ITEMS[name](bench, printed[name])]
        columns = ["quantity", "printed", "computed", "status"]
        layout += [Paragraph(name), Table(columns, [[row[column] for column in columns] for row in own])]
        layout += [Paragraph("Known difference", why) for why in dict.fromkeys(row["reason"] for row in own) if why]
        rows += own
    counts = Counter(row["status"] for row in rows)
    verdict = f"{counts['match']} match, {counts['known difference']} differ for a known reason, and "
    layout.append(Paragraph("In all", f"{verdict}{counts['MISMATCH']} do not match."))
    return Result(rows, layout, [f"The runs and figures are in {out}."])


def _judged(item: str, check: Check, differences: list[Row]) -> Row:
    """A known difference is held to the computed value recorded for it, so it can fail too."""
    reasons = [entry["reason"] for entry in differences if entry["computed"].get(check.quantity) == check.computed]
    status = "match" if check.agrees else "known difference" if reasons else "MISMATCH"
    shown = {"quantity": check.quantity, "printed": check.printed, "computed": check.computed}
    return {"item": item, **shown, "status": status, "reason": reasons[0] if status == "known difference" else ""}
