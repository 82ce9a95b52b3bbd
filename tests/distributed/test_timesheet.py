import random

import pytest

from masw_dist.distributed import timesheet
from masw_dist.store.record import Record


@pytest.mark.parametrize("seed", range(20))
def test_each_second_in_which_anything_worked_is_charged_once(monkeypatch, seed):
    draw = random.Random(seed)
    now = 0
    monkeypatch.setattr(timesheet, "working_clock", lambda: now)
    record = Record("run", seconds=7)
    sheet = timesheet.Timesheet(record)
    worked = set()
    for _ in range(30):
        now += draw.choice([0, 1, 2, 60])
        length = draw.choice([0, 1, 3, 10, 70])
        sheet.add(length)
        worked.update(range(max(0, now - length), now))
        assert record.seconds == 7 + len(worked)
