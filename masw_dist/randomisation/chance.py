"""Random numbers that no library can change: SHAKE-256 (FIPS 202), read as big-endian 64-bit integers."""

import hashlib

import numpy as np

from masw_dist.trial.design import Ints


def tickets(seed: int, purpose: str, count: int) -> Ints:
    stream = hashlib.shake_256(f"masw randomise {seed} {purpose}".encode("ascii"))
    return np.frombuffer(stream.digest(8 * count), ">u8").astype(np.uint64)


def drawn(seed: int, kept: Ints) -> int:
    """Of these candidates' numbers, in rising order, the one with the lowest ticket.

    A ticket does not depend on which others are kept. So if rounding moves a candidate across the power target, the
    draw changes only if that is the very candidate drawn.
    """
    return int(kept[np.argmin(tickets(seed, "draw", int(kept[-1]) + 1)[kept])])
