"""Numbers as people read them."""

from decimal import ROUND_FLOOR, Decimal


def quantity(count: int | float) -> str:
    """Counts of designs can pass the largest float."""
    return f"{round(count):,}" if count < 10**15 else f"{Decimal(count):.1e}".replace("e+", "e")


def rounded_down(bound: float) -> str:
    """To six digits, or to a whole number if that is finer, so that a lower bound stays true."""
    exact = Decimal(f"{bound:.12g}")
    return f"{float(exact.quantize(Decimal(1).scaleb(min(0, exact.adjusted() - 5)), ROUND_FLOOR)):,.15g}"


def duration(seconds: float) -> str:
    for unit, length, most in (("s", 1, 120), ("minutes", 60, 120), ("hours", 3600, 72), ("days", 86400, 730)):
        if seconds / length < most:
            return f"{max(1, seconds / length):.0f} {unit}"
    return f"{quantity(seconds / 86400 / 365.25)} years"


def amount(size: float) -> str:
    """Of bytes."""
    unit, scale = next(((u, s) for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if size >= s), ("kB", 1e3))
    return f"{max(0.1, size / scale):.1f} {unit}" if size / scale < 10 else f"{quantity(size / scale)} {unit}"
