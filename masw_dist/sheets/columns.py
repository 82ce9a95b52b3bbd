"""Tell a table's periods from its labels, counts, sizes and batches, and read each cluster's sequence."""

import re
from collections import defaultdict

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.amounts import counts_of, labels_of, repeated, sizes_of
from masw_dist.sheets.arms import arms_of, why_no_arm
from masw_dist.sheets.body import ADD_HEADER, Body, Column, in_time_order, span_words, step_of, unused_words
from masw_dist.sheets.cells import Named, Numeric, folded, is_text, is_total, is_value, whole_number, written
from masw_dist.sheets.headings import PERIOD_HEADINGS, Heading, heading, names_a_cluster, names_a_period, words_of
from masw_dist.sheets.reading import Reading

_ONE_CELL_A_PERIOD = "Give each period its own column, under a header period_1, period_2, ..."
_ROLES = {Heading.COUNT: "count", Heading.BATCH: "batch", Heading.PERIOD: "period"}
_ROLES |= {Heading.CLUSTER: "label", Heading.LABEL: "label"}
_MEANINGS = {"count": "numbers of clusters", "size": "each cluster's observations a period", "batch": "batches"}


def read_wide_design(body: Body) -> Reading:
    roles = _roles(body)
    periods = in_time_order(body, roles["period"])
    whole = len(periods) == 1 and not _is_one_period(periods[0])
    sequences = _whole_sequences(body, periods[0]) if whole else _sequences(body, periods)
    if roles["size"]:
        _check_size_heading(body, roles, sequences)
    places = repeated(body, counts_of(body, roles["count"][0]) if roles["count"] else [1] * len(sequences))
    sizes = sizes_of(body, roles["size"][0]) if roles["size"] else None
    batches = labels_of(body, roles["batch"][0], "batch") if roles["batch"] else None
    named = min(roles["label"], key=lambda column: heading(column.title) is not Heading.CLUSTER, default=None)
    labels = [written(named.cells[place]) for place in places] if named else []
    parts = [f"{'whole sequences' if whole else 'the arms'} in {span_words(periods)}"]
    parts[0] += ", sorted by period" * (periods != roles["period"])
    parts += [f"{meaning} in {roles[role][0]}" for role, meaning in _MEANINGS.items() if roles[role]]
    parts += [f"labels, which change no figure, in {named}"] * bool(named)
    margins = len(_without_margins(body)) < len(body.columns)
    note = (
        f"{body.name}{'' if body.has_header else ', which has no header,'} is read as {len(places):,} clusters over "
        f"{len(sequences[0])} period(s): {'; '.join(parts)}."
        f"{unused_words([column for column in (*roles['label'], *roles['blank']) if column is not named])}"
        f"{' Empty columns beside the design are not read as periods.' * margins}"
    )
    return Reading(
        tuple(sequences[place] for place in places),
        None if sizes is None else tuple(sizes[place] for place in places),
        None if batches is None else tuple(batches[place] for place in places),
        tuple(labels) if len(set(map(folded, labels))) == len(places) else None,
        (*body.notes, note),
        body.name,
    )


def _roles(body: Body) -> dict[str, list[Column]]:
    roles: dict[str, list[Column]] = defaultdict(list)
    columns = _without_margins(body)
    _check_not_long(body, columns)
    others = [(column, heading(column.title)) for column in columns if any(map(is_value, column.cells))]
    for column in columns:
        roles[_role(body, column, columns, [kind for other, kind in others if other is not column])].append(column)
    if not roles["period"]:  # a parallel trial's arms may be headed group
        roles["period"] = [column for column in roles["label"] if words_of(column.title) == "group"][:1]
        roles["label"] = [column for column in roles["label"] if column not in roles["period"]]
    periods = roles["period"]
    require(periods, f"{body.name} has no column of arms. {ADD_HEADER} For arms by name, set space.arm_names.")
    for role, meaning in _MEANINGS.items():
        if len(roles[role]) > 1:
            raise InputError(f"{body.name} has {meaning} in {roles[role][0]} and {roles[role][-1]}: keep one.")
    _check_labels(body, roles["label"], periods, len(roles["label"]) + len(roles["batch"]))
    _check_names(body, roles["label"], periods)
    for column in (*roles["label"], *roles["blank"]):
        require(
            not periods[0].number < column.number < periods[-1].number or heading(column.title) is Heading.CLUSTER,
            f"{body.name}, {column}, stands among the periods but is not one: remove it, or head it as a period. "
            "Periods hold arms as numbers, with . for unobserved.",
        )
    sized = [column for column in periods if re.fullmatch(r"[nm] ?[0-9]+", words_of(column.title))]
    require(
        len(sized) * 2 != len(periods) or words_of(sized[0].title)[1:].strip() != "1",
        f"{body.name} seems to have sizes by period in {span_words(sized or periods)}: move them to a file of their "
        "own, for --sizes.",
    )
    return roles


def _sequences(body: Body, periods: list[Column]) -> list[str]:
    arms = arms_of(body, periods)
    _check_edges(body, periods, arms)
    require(
        any("0" in column for column in arms) or all(all(column.cells) for column in periods),
        f"{body.name} has blank cells and no 0. A blank means unobserved: write 0 for control, or . for unobserved.",
    )
    return ["".join(cells) for cells in zip(*arms, strict=True)]


def _has_names(column: Column) -> bool:
    return any(isinstance(cell, Named) for cell in column.cells)


def _is_one_period(column: Column) -> bool:
    """Single digits under the heading sequence are more likely sequences that lost their zeros."""
    kind = heading(column.title)
    if kind is Heading.PERIOD or _has_names(column):
        return True
    if kind is Heading.ARM:
        return not any(re.match(r"0[0-9]|\.[0-9.]|0\.[1-9.].", cell) for cell in column.cells)
    digits = all(whole_number(cell) in range(10) and not cell.endswith(".") for cell in column.cells)
    return digits and (kind is not Heading.SEQUENCE or words_of(column.title) == "allocation")


def _check_size_heading(body: Body, roles: dict[str, list[Column]], sequences: list[str]) -> None:
    column, by_cluster = roles["size"][0], any(heading(label.title) is Heading.CLUSTER for label in roles["label"])
    require(
        words_of(column.title) != "n" or roles["count"] or by_cluster or len(set(sequences)) < len(sequences),
        f"{body.name}, {column}, could hold sizes or numbers of clusters, as no sequence is repeated: head it size, "
        "or count.",
    )


def _check_not_long(body: Body, columns: list[Column]) -> None:
    """Clusters and periods are small numbers too, but no design pairs nearly every one of each just once."""
    if body.has_header or len(columns) not in (3, 4) or len(body.row_numbers) < 6:
        return
    first, second = columns[0].cells, columns[1].cells
    kinds = len(set(first)), len(set(second))
    require(
        not (len(set(zip(first, second, strict=True))) == len(first) >= 0.75 * kinds[0] * kinds[1] and min(kinds) > 1),
        f"{body.name} may have one row for each cluster-period: add the header cluster,period,treatment. If it has "
        "one row for each cluster, head its periods period_1, period_2, ...",
    )


def _check_names(body: Body, labels: list[Column], periods: list[Column]) -> None:
    """A period whose cells are all misspelt must not pass for labels, nor a column of counts for a period."""
    named = any(map(_has_names, periods))
    for column in labels:
        kind = heading(column.title)
        like_periods = kind in (Heading.NUMBERED, Heading.OTHER) and kind is heading(periods[0].title)
        if named and like_periods and len(set(column.cells)) < len(column.cells):
            cell = next(filter(is_text, column.cells), "")
            raise InputError(f"{body.name}, {column}, holds '{brief(cell, 30)}', {why_no_arm(cell, body.names)}")
    names = set(map(folded, body.names))
    for column in periods if named else ():
        numbers = [cell for cell in column.cells if is_value(cell) and folded(cell) not in names]
        require(
            _has_names(column) or not numbers or heading(column.title) is Heading.PERIOD,
            f"{body.name}, {column}, holds numbers where the periods hold names: head it period_N, cluster, count "
            "or size.",
        )


def _without_margins(body: Body) -> list[Column]:
    """Empty, unnamed columns before the first period or after the last are margins. Between periods they count."""
    numeric = [column.number for column in body.columns if any(map(is_value, column.cells))]
    inside = range(min(numeric, default=0), max(numeric, default=0))
    return [column for column in body.columns if column.title or any(column.cells) or column.number in inside]


def _role(body: Body, column: Column, columns: list[Column], others: list[Heading]) -> str:
    """`others` head the other columns that hold values."""
    kind, cells = heading(column.title), column.cells
    if kind in _ROLES:
        return _ROLES[kind]
    if kind is Heading.SIZE and any(cell[:1].isdigit() for cell in cells):
        return "size"
    if any(map(is_text, cells)) and not any(map(is_value, cells)):
        return "label"
    is_first, counts_up = column is columns[0], step_of(cells) == 1
    if not body.has_header:
        return (
            "label" if is_first and len(columns) > 2 and counts_up and (whole_number(cells[-1]) or 0) > 9 else "period"
        )
    numbered = any(other in PERIOD_HEADINGS for other in others)
    if kind is Heading.SEQUENCE:
        numbered |= Heading.ARM in others
        return "label" if numbered or others.count(Heading.OTHER) > 1 else "period"
    if kind is Heading.CLUSTERS:
        require(
            not counts_up or (whole_number(cells[0]) or 0) > 1 or not is_first,
            f"{body.name}, {column}, could hold labels or numbers of clusters: head it cluster, or count.",
        )
        return "count"
    if not any(cells) and kind is not Heading.NUMBERED and (numbered or not column.title):
        return "blank"
    if not column.title and is_first and counts_up and whole_number(cells[0]) in (0, 1):
        return "label"  # as R and pandas write their row numbers
    require(
        kind is Heading.NUMBERED or (kind in (Heading.OTHER, Heading.ARM) and column.title and not numbered),
        f"{body.name}, {column}, could be a period, labels, numbers of clusters or something else: head it "
        "period_N, cluster, count, size or batch, or remove it.",
    )
    return "period"


def _check_labels(body: Body, labels: list[Column], periods: list[Column], kinds: int) -> None:
    """`kinds` counts the columns that tell the rows apart."""
    require(
        not any(names_a_cluster(column.title) for column in periods)
        and not any(all(map(names_a_period, column.cells)) for column in labels),
        f"{body.name} seems to have one row a period: transpose it, to have one row a cluster.",
    )
    for column in labels:
        if column.number > periods[0].number:
            require(body.has_header, f"{body.name}, {column}, holds words where arms are expected. {ADD_HEADER}")
            continue
        for number, cell in zip(body.row_numbers, column.cells, strict=True):
            if is_total(cell) or (not cell and kinds == 1):
                raise InputError(
                    f"{body.name}, row {number}, {f'is labelled {brief(cell)}' if cell else 'has no label'}, so it "
                    "may not be a cluster: remove the row, or label it as the others are."
                )
        require(
            heading(column.title) is not Heading.CLUSTER or kinds > 1 or len({*column.cells}) == len(column.cells),
            f"{body.name}, {column}, repeats a label: give each cluster one row and its own label, or head the "
            "column count if it holds numbers of clusters.",
        )


def _check_edges(body: Body, periods: list[Column], arms: list[str]) -> None:
    """Labels and counts are small numbers too. Doubt an outer column that no header vouches for, if it does not
    behave like a period: it has arms found nowhere else, or it has no control and clusters step back beside it, or
    it follows the end of the roll-out in a table that repeats no sequence."""
    if len(arms) < 2 or any(map(_has_names, periods)):
        return
    first, last = arms[0], arms[-1]

    def steps_back(before: str, after: str) -> bool:
        return any(earlier > later != "." for earlier, later in zip(before, after, strict=True))

    doubted = []
    if "." not in first:
        counts_up = step_of(periods[0].cells) == 1 and first != "01"
        if (
            counts_up
            or max(first) > max("1", *map(max, arms[1:]))
            or ("0" not in first and steps_back(first, _next(arms)))
        ):
            doubted.append(periods[0])
    if "." not in last and "0" not in last:
        highest = max("1", *map(max, arms[:-1]))
        one_row_a_sequence = len(set(zip(*arms[:-1], strict=True))) == len(last)
        unseen = min(last) > highest or int(max(last)) > int(highest) + 1
        after_roll_out = max(last) > "1" and set(arms[-2]) == {highest}
        if unseen or (one_row_a_sequence and (max(last) > highest or steps_back(arms[-2], last) or after_roll_out)):
            doubted.append(periods[-1])
    for column in doubted:
        require(
            heading(column.title) is Heading.PERIOD,
            f"{body.name}, {column} ({brief(', '.join(column.cells[:20]), 24)}), could be a period, or labels or "
            f"numbers of clusters. {ADD_HEADER}",
        )


def _next(arms: list[str]) -> str:
    """Each cluster's first observed arm after the first column."""
    return "".join("".join(cells).lstrip(".")[:1] or "." for cells in zip(*arms[1:], strict=True))


def _whole_sequences(body: Body, column: Column) -> list[str]:
    """One cell a cluster, such as 000112, which a spreadsheet is apt to turn into the number 112."""
    cells = column.cells
    for number, cell in zip(body.row_numbers, cells, strict=True):
        if not re.fullmatch(r"[0-9.]+", cell):
            raise InputError(
                f"{body.name}, row {number}, holds '{brief(cell, 30)}', which is not a sequence: write one digit a "
                f"period, or . if unobserved, as in 0011."
            )
        if isinstance(cell, Numeric) or len(cell) != len(cells[0]):
            fault = (
                "is stored as a number" if isinstance(cell, Numeric) else f"differs in length from {brief(cells[0])}"
            )
            raise InputError(
                f"{body.name}, row {number}: {brief(cell)} {fault}, so a spreadsheet may have dropped leading zeros. "
                f"{_ONE_CELL_A_PERIOD}"
            )
    require(
        len(cells[0]) > 1 and any(cell[0] in "0." for cell in cells),
        f"{body.name} has no sequence that begins with 0 and goes on, so a spreadsheet may have dropped leading zeros. "
        f"{_ONE_CELL_A_PERIOD}",
    )
    return list(cells)
