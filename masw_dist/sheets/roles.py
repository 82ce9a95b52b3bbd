"""Tell a wide table's periods from its labels, counts, sizes and batches."""

import re
from collections import Counter, defaultdict

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.arms import why_no_arm
from masw_dist.sheets.body import (
    ADD_HEADER,
    Body,
    Column,
    are_distinct_numbers,
    are_row_numbers,
    span_words,
    step_of,
)
from masw_dist.sheets.cells import Named, folded, is_text, is_total, is_value, whole_number
from masw_dist.sheets.headings import (
    PERIOD_HEADINGS,
    Heading,
    heading,
    long_rank,
    names_a_cluster,
    names_a_period,
    words_of,
)
from masw_dist.sheets.periods import unit_of

Roles = dict[str, list[Column]]  # period, label, unused, or a key of MEANINGS

MEANINGS = {
    "crossover": "each cluster's first period on the intervention",
    "count": "numbers of clusters",
    "size": "each cluster's observations a period",
    "batch": "batches",
}
_SURE_ROLES = {
    Heading.COUNT: "count",
    Heading.BATCH: "batch",
    Heading.PERIOD: "period",
    Heading.CLUSTER: "label",
    Heading.LABEL: "label",
}
_STAGE = re.compile(r"baseline|follow ?up|fu|pre|post|before|after|step|transition|washout|run in")


def roles_of(body: Body) -> Roles:
    columns = without_margins(body)
    _check_not_long(body, columns)
    roles: Roles = defaultdict(list)
    is_list = _is_crossover_list(columns)
    for column in columns:
        role = _listed_role(body, column, columns) if is_list else _role(body, column, columns)
        roles[role].append(column)
    for role, meaning in MEANINGS.items():
        if len(roles[role]) > 1:
            raise InputError(f"{body.name} has {meaning} in {roles[role][0]} and {roles[role][-1]}: keep one.")
    if is_list:
        _check_labels(body, roles, body.columns[-1].number + 1)
        return roles
    if not roles["period"]:  # a parallel trial's arms may be headed group
        roles["period"] = [column for column in roles["label"] if words_of(column.title) == "group"][:1]
        roles["label"] = [column for column in roles["label"] if column not in roles["period"]]
    require(roles["period"], f"{body.name} has no column of arms. {ADD_HEADER} For arms by name, set space.arm_names.")
    _check_not_transposed(body, roles)
    _check_labels(body, roles, roles["period"][0].number)
    _check_names(body, roles["label"], roles["period"])
    _check_periods(body, roles)
    return roles


def has_names(column: Column) -> bool:
    return any(isinstance(cell, Named) for cell in column.cells)


def without_margins(body: Body) -> list[Column]:
    """Empty, unnamed columns before the first period or after the last are margins. Between periods they count."""
    numeric = [column.number for column in body.columns if _has_values(column)]
    inside = range(min(numeric, default=0), max(numeric, default=0))
    return [column for column in body.columns if column.title or any(column.cells) or column.number in inside]


def _has_values(column: Column) -> bool:
    return any(map(is_value, column.cells))


def _is_crossover_list(columns: list[Column]) -> bool:
    """Among periods, a column headed start or crossover may be one more of them."""
    kinds = [heading(column.title) for column in columns if _has_values(column)]
    crossovers = [column for column in columns if heading(column.title) is Heading.CROSSOVER]
    holds_arms = any({"0", "1"} >= set(map(folded, column.cells)) for column in crossovers)
    has_periods = Heading.PERIOD in kinds or Heading.ARM in kinds or kinds.count(Heading.NUMBERED) > 1
    return bool(crossovers) and not holds_arms and not has_periods


def _listed_role(body: Body, column: Column, columns: list[Column]) -> str:
    kind = heading(column.title)
    if kind is Heading.CROSSOVER:
        return "crossover"
    if kind in (Heading.OTHER, Heading.NUMBERED, Heading.SEQUENCE):
        return "unused" if _has_values(column) else "label"
    return _role(body, column, columns)


def _role(body: Body, column: Column, columns: list[Column]) -> str:
    kind = heading(column.title)
    cells = column.cells
    if kind in _SURE_ROLES:
        return _SURE_ROLES[kind]
    if kind is Heading.SIZE and any(cell[:1].isdigit() for cell in cells):
        return "size"
    if any(map(is_text, cells)) and not _has_values(column):
        return "label"
    is_first = column is columns[0]
    if not body.has_header:
        counts_past_arms = step_of(cells) == 1 and (whole_number(cells[-1]) or 0) > 9
        return "label" if is_first and len(columns) > 2 and counts_past_arms else "period"
    others = [other for other in columns if other is not column and _has_values(other)]
    kinds = [heading(other.title) for other in others]
    beside_periods = any(other in PERIOD_HEADINGS for other in kinds)
    if kind is Heading.SEQUENCE:
        return "label" if beside_periods or Heading.ARM in kinds or kinds.count(Heading.OTHER) > 1 else "period"
    if kind is Heading.CLUSTERS:
        return _role_of_clusters(body, column, others, is_first)
    if not any(cells) and kind is not Heading.NUMBERED and (beside_periods or not column.title):
        return "unused"
    may_be_row_names = not column.title and is_first and are_distinct_numbers(cells)  # as R and pandas write them
    if may_be_row_names and (are_row_numbers(cells) or _repeats_a_row(others)):
        return "label"
    may_be_period = kind in (Heading.OTHER, Heading.ARM, Heading.CROSSOVER) and column.title and not beside_periods
    require(kind is Heading.NUMBERED or may_be_period, _unknown_column(body, column))
    return "period"


def _role_of_clusters(body: Body, column: Column, others: list[Column], is_first: bool) -> str:
    """Under the heading clusters, numbers may count them or label them."""
    cells = column.cells
    if None in map(whole_number, cells):
        return "label" if any(re.search(r"[0-9].*[^0-9.].*[0-9]|[0-9],[0-9]", cell) for cell in cells) else "count"
    if not are_distinct_numbers(cells):
        return "count"
    repeats = _repeats_a_row(others)
    if repeats and step_of(cells) == 1:
        return "label"
    may_label = (is_first and step_of(cells) == 1 and are_row_numbers(cells)) or (repeats and len(cells) > 3)
    require(
        not may_label,
        f"{body.name}, {column}, could hold labels or numbers of clusters: head it cluster, or count.",
    )
    return "count"


def _repeats_a_row(columns: list[Column]) -> bool:
    """A table with numbers of clusters has no need to."""
    kept = [column.cells for column in columns if heading(column.title) is not Heading.CLUSTER]
    rows = list(zip(*kept, strict=True))
    return len(set(rows)) < len(rows)


def _unknown_column(body: Body, column: Column) -> str:
    return (
        f"{body.name}, {column}, could be a period, labels, numbers of clusters or something else: "
        "head it period_N, cluster, count, size or batch, or remove it."
    )


def _check_not_long(body: Body, columns: list[Column]) -> None:
    if body.has_header:
        _check_no_column_of_periods(body, columns)
        return
    if len(columns) not in (3, 4) or len(body.row_numbers) < 6:
        return
    # Clusters and periods are small numbers too, but no design pairs nearly every one of each just once.
    clusters = len(set(columns[0].cells))
    periods = len(set(columns[1].cells))
    pairs = len(set(zip(columns[0].cells, columns[1].cells, strict=True)))
    require(
        not (pairs == len(body.row_numbers) >= 0.75 * clusters * periods and min(clusters, periods) > 1),
        f"{body.name} may have one row for each cluster-period: add the header cluster,period,treatment. "
        "If it has one row for each cluster, head its periods period_1, period_2, ...",
    )


def _check_no_column_of_periods(body: Body, columns: list[Column]) -> None:
    if sum(heading(column.title) in PERIOD_HEADINGS for column in columns) > 1:
        return
    clusters = [column for column in columns if long_rank("cluster", column.title) is not None]
    periods = [column for column in columns if long_rank("period", column.title) is not None]
    if not clusters or not periods or heading(clusters[0].title) is Heading.SEQUENCE:
        return
    pairs = set(zip(clusters[0].cells, periods[0].cells, strict=True))
    are_counts = heading(clusters[0].title) is Heading.CLUSTERS and len(set(periods[0].cells)) == len(pairs)
    require(
        are_counts or not len(set(clusters[0].cells)) < len(pairs) == len(body.row_numbers),
        f"{body.name} seems to have one row for each cluster-period, but no column is known to hold the arm: "
        "add one, and head it arm.",
    )


def _check_not_transposed(body: Body, roles: Roles) -> None:
    require(
        not any(names_a_cluster(column.title) for column in roles["period"])
        and not any(all(map(names_a_period, column.cells)) for column in roles["label"]),
        f"{body.name} seems to have one row a period: transpose it, to have one row a cluster.",
    )


def _check_labels(body: Body, roles: Roles, first_period: int) -> None:
    """Those that stand before the column of this number say what each row is."""
    is_only_label = len(roles["label"]) + len(roles["batch"]) == 1
    for column in roles["label"]:
        if column.number > first_period:
            require(body.has_header, f"{body.name}, {column}, holds words where arms are expected. {ADD_HEADER}")
            continue
        for number, cell in zip(body.row_numbers, column.cells, strict=True):
            if is_total(cell) or (not cell and is_only_label):
                fault = f"is labelled {brief(cell)}" if cell else "has no label"
                raise InputError(
                    f"{body.name}, row {number}, {fault}, so it may not be a cluster: "
                    "remove the row, or label it as the others are."
                )
        repeats = len(set(column.cells)) < len(column.cells)
        require(
            not (repeats and is_only_label and heading(column.title) is Heading.CLUSTER),
            f"{body.name}, {column}, repeats a label: give each cluster one row and its own label, "
            "or head the column count if it holds numbers of clusters.",
        )


def _check_names(body: Body, labels: list[Column], periods: list[Column]) -> None:
    """A period whose cells are all misspelt must not pass for labels, nor a column of counts for a period."""
    if not any(map(has_names, periods)):
        return
    for column in labels:
        kind = heading(column.title)
        like_periods = kind in (Heading.NUMBERED, Heading.OTHER) and kind is heading(periods[0].title)
        if like_periods and len(periods[0].cells[0]) <= 1 and len(set(column.cells)) < len(column.cells):
            cell = next(filter(is_text, column.cells), "")
            raise InputError(f"{body.name}, {column}, holds '{brief(cell, 30)}', {why_no_arm(cell, body.arm_names)}")
    names = set(map(folded, body.arm_names))
    for column in periods:
        numbers = [cell for cell in column.cells if is_value(cell) and folded(cell) not in names]
        require(
            has_names(column) or not numbers or heading(column.title) is Heading.PERIOD,
            f"{body.name}, {column}, holds numbers where the periods hold names: "
            "head it period_N, cluster, count or size.",
        )


def _check_periods(body: Body, roles: Roles) -> None:
    periods = roles["period"]
    for column in (*roles["label"], *roles["unused"]):
        require(
            not periods[0].number < column.number < periods[-1].number or heading(column.title) is Heading.CLUSTER,
            f"{body.name}, {column}, stands among the periods but is not one: remove it, or head it as a period. "
            "Periods hold arms as numbers, with . for unobserved.",
        )
    sized = [column for column in periods if re.fullmatch(r"[nm] ?[0-9]+", words_of(column.title))]
    require(
        len(sized) * 2 != len(periods) or words_of(sized[0].title)[1:].strip() != "1",
        f"{body.name} seems to have sizes by period in {span_words(sized or periods)}: "
        "move them to a file of their own, for --sizes.",
    )
    _check_headed_alike(body, periods)


def _check_headed_alike(body: Body, periods: list[Column]) -> None:
    """Beside P1 and P2, x1 may be a covariate. Stages such as baseline may stand beside any periods."""
    numbered = [column for column in periods if heading(column.title) in PERIOD_HEADINGS]
    counted = [column for column in numbered if not _STAGE.fullmatch(unit_of(column.title))]
    units = Counter(unit_of(column.title) for column in counted)
    if len(units) > 1:
        sure = {unit_of(column.title) for column in counted if heading(column.title) is Heading.PERIOD}
        odd = min(counted, key=lambda column: (unit_of(column.title) in sure, units[unit_of(column.title)]))
        raise InputError(
            f"{body.name}, {odd}, is not headed as the other periods are, so it may not be one: "
            "remove it, or head all the periods alike, as period_1, period_2, ..."
        )
    if len(counted) == 1 and len(numbered) > 2 and counted[0] in (periods[0], periods[-1]):
        require(heading(counted[0].title) is Heading.PERIOD, _unknown_column(body, counted[0]))
