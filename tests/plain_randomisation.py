"""Constrained randomisation straight from the manual's definitions, in exact arithmetic and without NumPy."""

import hashlib
import math
from fractions import Fraction
from itertools import count, permutations, product


def tickets(seed, purpose, number):
    stream = hashlib.shake_256(f"masw randomise {seed} {purpose}".encode()).digest(8 * number)
    return [int.from_bytes(stream[first : first + 8], "big") for first in range(0, len(stream), 8)]


def _by_site(groups, dealt):
    rows = {
        site: row for members, own in zip(groups, dealt, strict=True) for site, row in zip(members, own, strict=True)
    }
    return tuple(rows[site] for site in sorted(rows))


def every(groups, rows):
    each = [sorted(set(permutations(rows[site] for site in members))) for members in groups]
    return [_by_site(groups, dealt) for dealt in product(*each)]


def sample(groups, rows, seed, size):
    found = {}
    for block in count():
        stream = iter(tickets(seed, f"sample {block}", 1000 * len(rows)))
        for _ in range(1000):
            hands = [sorted((next(stream), row) for row in sorted(rows[site] for site in own)) for own in groups]
            found[_by_site(groups, [[row for _, row in hand] for hand in hands])] = None
            if len(found) == size:
                return list(found)


def score(columns, rows):
    """Each column is numbers, or text."""
    total = 0
    for column in columns:
        is_text = isinstance(column[0], str)
        for values in [[own == level for own in column] for level in set(column)] if is_text else [column]:
            centred = [value - Fraction(sum(values), len(values)) for value in values]
            variance = sum(value**2 for value in centred) / (len(values) - 1)
            for arm in set("".join(rows)) - set("0."):
                shares = [Fraction(row.count(arm), len(row) - row.count(".")) for row in rows]
                total += sum(value * share for value, share in zip(centred, shares, strict=True)) ** 2 / variance
    return total


def best_balanced(candidates, columns, keep):
    scores = [score(columns, rows) for rows in candidates]
    last = sorted(scores)[math.ceil(Fraction(str(keep)) * len(scores)) - 1]
    return [rows for rows, own in zip(candidates, scores, strict=True) if own <= last]


def draw(candidates, kept, seed):
    return min(kept, key=dict(zip(candidates, tickets(seed, "draw", len(candidates)), strict=True)).get)
