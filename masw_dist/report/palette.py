"""One colour for each arm, safe for colour-blind readers. Every cell also shows its arm's digit."""

# Okabe and Ito's palette, after a grey for the control; the last two are from Paul Tol's muted scheme.
_FILLS = ("#e3e3e3", "#56b4e9", "#0072b2", "#e69f00", "#009e73", "#f0e442", "#d55e00", "#cc79a7", "#332288", "#882255")
_DARK = (2, 4, 6, 8, 9)


def cell_colours(cell: str) -> tuple[str, str]:
    """The ink and the fill of an arm's digit, or of a dot."""
    if cell == ".":
        return "#000000", "#ffffff"
    return "#ffffff" if int(cell) in _DARK else "#000000", _FILLS[int(cell)]
