"""randomising 36 sites from 100,000 candidates"""

import json
from pathlib import Path

from benchmarks.cases import Bench, Figures, typical
from benchmarks.commands import CHECKOUT
from benchmarks.sites import SITES, write_sites

# Each stratum has nine sites, and so one on each of these.
_SEQUENCES = "01122222 01112222 00112222 00111222 00011222 00011122 00001122 00001112 00000112"
_DESIGN = "|".join(sequence for sequence in _SEQUENCES.split() for _ in range(4))
_STUDY = f"space.sites={SITES} model.icc=0.05 model.cac=0.8 test.delta=[0.121,0.121]"
_CASES = {
    "Bonferroni": "",
    "Holm": "test.correction=holm",
    "Dunnett": "test.correction=dunnett",
    "Kenward-Roger": "test.df=kenward_roger",
}


def measure(bench: Bench) -> Figures:
    write_sites()
    candidates = 1000 if bench.small else 100_000
    options = f"--seed 1 --balance beds,teaching --candidates {candidates} --out list.csv --force"
    for name, settings in _CASES.items():
        command = f"randomise --design {_DESIGN} {_STUDY} {settings} {options}"
        timed = typical([CHECKOUT.masw(command) for _ in range(bench.repeats)])
        counts = json.loads(Path("list.csv.record.json").read_text())["counts"]
        yield name, f"{timed}; {counts['with_power']:,} with the power, {counts['kept']:,} kept"
