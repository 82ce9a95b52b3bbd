"""What a trial's file must hold for a randomisation to be audited and repeated."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from masw_dist.query.question import Row
from masw_dist.randomisation.pool import Pool
from masw_dist.randomisation.words import rule_words


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def record_of(pool: Pool, listed: Sequence[Row], files: Mapping[str, str], notes: Sequence[str]) -> str:
    """As JSON. `files` has the checksum of each file that was read or written, by its name."""
    settings = pool.study.to_dict()
    sites = settings["space"].pop("sites")
    inputs = {"design": pool.design, "m": pool.m, "sites": sites, "settings": settings}
    rule = pool.rule
    record = {
        "seed": rule.seed,
        "version": version("masw"),
        "rule": {
            "words": rule_words(pool),
            "power": pool.study.target if pool.study.has_target else None,
            "balance": [covariate.name for covariate in pool.covariates],
            "keep": rule.keep if pool.covariates else None,
            "candidates": rule.candidates,
            "sampled": pool.candidates.is_sample,
        },
        "counts": {
            "possible": pool.candidates.possible,
            "candidates": len(pool.candidates.allocations),
            "with_power": len(pool.powered),
            "kept": len(pool.kept),
        },
        "notes": list(notes),
        "checksums": {
            "method": "SHA-256, of each file's bytes, and of each input as compact ASCII JSON with sorted keys",
            "files": dict(files),
            "inputs": {name: checksum(_compact(value)) for name, value in inputs.items()},
        },
        "allocation": list(listed),
        "inputs": inputs,
    }
    return json.dumps(record, indent=2) + "\n"


def _compact(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
