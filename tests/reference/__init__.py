"""Figures from outside masw. Each file states its source."""

import json
from pathlib import Path

PAPER, PEERS, LARGE = (
    json.loads((Path(__file__).parent / f"{n}.json").read_text()) for n in ("paper", "peers", "large")
)
