"""A user's own SQL: read only, and streamed."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from masw_dist.errors import brief
from masw_dist.query import macros, weights
from masw_dist.query.grammar import require_reading
from masw_dist.query.mentions import Mentions, mentions
from masw_dist.query.qualification import qualifies
from masw_dist.query.question import Question
from masw_dist.query.rerun import require_answerable
from masw_dist.query.source import choose, require_finished
from masw_dist.query.targets import Target
from masw_dist.store import views
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import read_document, stored_tables
from masw_dist.store.multirun import absent_numbers, runs_in, swept_settings
from masw_dist.store.reader import Stored, open_stored
from masw_dist.store.resources import Resources
from masw_dist.store.stacks import labels_of, stack
from masw_dist.store.verification import require_present
from masw_dist.trial.study import Study

_BATCH_ROWS = 20_000
_SOURCES = {"designs": "designs", "scored": "_scaled", "admissible": "_admissible", "frontier": "_frontier"}

Caveats = Callable[[Study], list[str]]  # those that hold for every row of a run


def coverage_notes(stored: Stored) -> list[str]:
    """What `designs` lacks."""
    manifest = stored.manifest
    notes = []
    if manifest.keep != "all":
        notes.append("This run kept only its frontier, so `designs` holds those designs and no others.")
    if not manifest.complete:
        notes.append(
            f"This run is unfinished, so `designs` holds {len(manifest.shards):,} of {manifest.planned:,} shards."
        )
    return notes


@contextmanager
def run_sql(
    folder: Folder, query: str, caveats: Caveats, resources: Resources | None = None
) -> Iterator[tuple[Any, list[str]]]:
    """An Arrow stream of the result, and notes on what the query could see and on each run's figures."""
    with views.connect(resources) as connection:
        runs = runs_in(folder)
        wanted = mentions(query)
        notes = []
        document = None if runs else read_document(folder)
        if document is None:
            notes = _open_multirun(connection, runs, wanted, caveats)
        elif document["kind"] == "search":
            stored = open_stored(folder)
            notes = _open_run(connection, stored, wanted) + caveats(stored.manifest.study)
            _create_macros(connection, wanted)
        else:
            for name, file in stored_tables(document).items():
                views.attach_files(connection, name, folder, [file])
        views.seal(connection, *(runs.values() or [folder]))
        require_reading(connection, query)
        yield connection.sql(query).to_arrow_reader(_BATCH_ROWS), notes


def _open_run(connection: views.Connection, stored: Stored, wanted: Mentions, run: int | None = None) -> list[str]:
    """Make the run's views and tables, with its number in their names if it has one, and return notes on them."""
    test = stored.manifest.study.test
    suffix = "" if run is None else f"_{run}"
    notes = []
    require_present(stored.folder, stored.shard_files)
    if "designs" in wanted.names:
        views.create_designs(connection, stored, test, stored.manifest.keep == "all", suffix)
        notes = coverage_notes(stored)
    else:
        views.create_normal_cdf(connection)
    if wanted.names == {"designs"}:
        return notes
    weighing = weights.weigh(stored, Question(test, partial=True), wanted.criteria)
    if "scored" in wanted.names:
        reaching = qualifies(connection, Target.of(stored.manifest, test), suffix)
        weights.create_scaled(connection, weighing, f"designs{suffix}", reaching, f"_scaled{suffix}")
    if "admissible" in wanted.names:
        table = weights.admissible_table(weighing, run or 0, wanted.weights)
        views.attach_table(connection, f"_admissible{suffix}", table)
    if "frontier" in wanted.names:
        views.attach_table(connection, f"_frontier{suffix}", weights.frontier_table(weighing, run or 0))
    return notes + weighing.notes


def _open_multirun(
    connection: views.Connection, runs: dict[str, Folder], wanted: Mentions, caveats: Caveats
) -> list[str]:
    studies = {}
    noted = defaultdict(list)
    for run, (name, folder) in enumerate(runs.items()):
        stored = open_stored(folder)
        studies[name] = stored.manifest.study
        for note in _open_run(connection, stored, wanted, run) + caveats(studies[name]):
            noted[note].append(name)
    labels = labels_of(list(runs), swept_settings(studies))
    for name in wanted.names:
        stack(connection, _SOURCES[name], labels)
    _create_macros(connection, wanted)
    notes = [f"In {_some(names, len(runs))}: {note}" for note, names in noted.items()]
    if (absent := absent_numbers(list(runs))) > 0:
        notes.append(f"This sweep lacks {absent:,} of its numbered runs: they never began, or were removed.")
    return notes


def _some(names: list[str], runs: int) -> str:
    if len(names) == runs:
        return "every run"
    first = brief(names[0], 120)
    return first if len(names) == 1 else f"{first} and {len(names) - 1:,} more"


def _create_macros(connection: views.Connection, wanted: Mentions) -> None:
    makers = {
        "scored": macros.create_scored,
        "admissible": macros.create_admissible,
        "frontier": macros.create_frontier,
    }
    for name in wanted.names & makers.keys():
        makers[name](connection)


@contextmanager
def chosen_designs(stored: Stored, question: Question, marked: bool = False) -> Iterator[Any]:
    """An Arrow stream of the stored designs that meet the question's `where`, with powers under its test.

    If `marked`, they have the column `qualifies` too.
    """
    require_finished(stored, question.partial)
    require_answerable(stored.manifest.study, question.test)
    require_present(stored.folder, stored.shard_files)
    with views.connect() as connection:
        views.create_designs(connection, stored, question.test, stored.manifest.keep == "all")
        reaching = marked and qualifies(connection, Target.of(stored.manifest, question.test))
        views.seal(connection, stored.folder)
        chosen = choose(connection, question.where)
        yield (chosen.project(f"*, {reaching} AS qualifies") if reaching else chosen).to_arrow_reader(_BATCH_ROWS)
