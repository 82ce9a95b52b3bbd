"""Colours that are safe for colour-blind readers. Nothing is told by colour alone: a cell shows its arm's digit."""

# Okabe and Ito's palette, after a grey for the control; the last two are from Paul Tol's muted scheme.
_FILLS = ("#e3e3e3", "#56b4e9", "#0072b2", "#e69f00", "#009e73", "#f0e442", "#d55e00", "#cc79a7", "#332288", "#882255")
_DARK = (2, 4, 6, 8, 9)

# Lines differ in their dashes too.
LINES = (("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", "-."), ("#cc79a7", ":"), ("#e69f00", "-"), ("#332288", "--"))
# Paul Tol's muted scheme, then some of his light one. Regions are numbered too.
_MUTED = ("#cc6677", "#332288", "#ddcc77", "#117733", "#88ccee", "#882255", "#44aa99", "#999933", "#aa4499", "#dddddd")
REGIONS = (*_MUTED, "#ee8866", "#77aadd", "#ffaabb", "#bbcc33")

HEAT = ((255, 247, 236), (153, 52, 4))  # red, green and blue, for the least and the most information
HATCH = "#b5b5b5"  # of the stripes across an unobserved cell


def cell_style(cell: str) -> str:
    """In CSS."""
    ink, fill = cell_colours(cell)
    stripes = f" repeating-linear-gradient(135deg,{fill} 0 4px,{HATCH} 4px 5px)" * (cell == ".")
    return f"color:{ink};background:{fill}{stripes}"


def cell_colours(cell: str) -> tuple[str, str]:
    """The ink and the fill of an arm's digit, or of a dot."""
    if cell == ".":
        return "#000000", "#ffffff"
    return "#ffffff" if int(cell) in _DARK else "#000000", _FILLS[int(cell)]
