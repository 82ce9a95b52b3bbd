"""Cells that hold a share of the effect, in place of an arm: the model.ramp that says the same."""

import re
from collections.abc import Sequence

import numpy as np

from masw_dist.errors import InputError, brief
from masw_dist.sheets.cells import folded, is_unobserved, whole_number, written
from masw_dist.trial.design import allocation, arms_in_force

_DECIMAL = re.compile(r"\+?0?[.,][0-9]*[1-9][0-9]*|[1-9](?:[.,][0-9]*)?e-0*[1-9]", re.IGNORECASE)
_PERCENTAGE = re.compile(r"([0-9]{1,3}(?:[.,][0-9]+)?) ?%")
_RATIO = re.compile(r"([1-9])/([1-9])")


def check_no_shares(name: str, rows: Sequence[Sequence[str]], arm_names: Sequence[str]) -> None:
    """`rows` are the clusters' cells, with one for every period. A name such as 0.5 is a dose, and no share."""
    names = set(map(folded, arm_names))
    cells = dict.fromkeys(cell for row in rows for cell in row)
    shares = {cell: _share(cell) for cell in cells if not is_unobserved(cell)}
    partial = [cell for cell, share in shares.items() if share and share < 1 and folded(written(cell)) not in names]
    if not partial:
        return
    found = f"{name} holds '{brief(partial[0], 30)}', a share of the effect, where an arm is expected"
    known = {cell: share for cell, share in shares.items() if share is not None and share <= 1}
    if len(known) < len(shares) or len(set(map(len, rows))) > 1:
        raise InputError(
            f"{found}: write the arm there, and give model.ramp a share for each period from the switch. "
            "Unobserved periods just before an arm count as time on it, so give each of those a share too."
        )
    ramp = _ramp(sorted(set(map(tuple, rows))), known)
    if ramp is None:
        raise InputError(
            f"{found}. No model.ramp gives these shares, since they differ between clusters at the same time "
            "from the switch: write arms, and give each sequence's shares through model.custom."
        )
    listed = ",".join(f"{share:.10g}" for share in ramp)
    raise InputError(f'{found}: write 1 in place of each share above 0, and add "model.ramp=[{listed}]".')


def _share(cell: str) -> float | None:
    if _DECIMAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    if percentage := _PERCENTAGE.fullmatch(cell):
        return float(percentage[1].replace(",", ".")) / 100
    if ratio := _RATIO.fullmatch(cell):
        return int(ratio[1]) / int(ratio[2])
    return whole_number(cell)


def _ramp(rows: Sequence[Sequence[str]], shares: dict[str, float]) -> list[float] | None:
    """None unless the share depends only on the time exposed. That starts with any gap before the arm."""
    arms = {cell: "1" if share else "0" for cell, share in shares.items()}
    sequences = ["".join(arms.get(cell, ".") for cell in row) for row in rows]
    exposed = np.equal(arms_in_force(allocation(sequences)), 1)
    by_time: dict[int, float] = {}
    for row, own in zip(rows, exposed, strict=True):
        time = 0
        for cell, is_exposed in zip(row, own, strict=True):
            time = time + 1 if is_exposed else 0
            if time and cell in shares and by_time.setdefault(time, shares[cell]) != shares[cell]:
                return None
    last = max(time for time, share in by_time.items() if share < 1)
    return [by_time.get(time, 0) for time in range(1, last + 1)]
