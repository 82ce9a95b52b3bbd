"""A user's own SQL: read only, and streamed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from masw_dist.query.grammar import require_reading
from masw_dist.query.question import Question
from masw_dist.query.rerun import require_answerable
from masw_dist.query.source import choose, require_finished
from masw_dist.store import views
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import read_document, stored_tables
from masw_dist.store.reader import Stored, open_stored
from masw_dist.store.verification import require_present

_BATCH_ROWS = 20_000


def coverage_notes(stored: Stored) -> list[str]:
    """What `designs` lacks."""
    manifest, notes = stored.manifest, []
    if manifest.keep != "all":
        notes.append("This run kept only its frontier, so `designs` holds those designs and no others.")
    if not manifest.complete:
        notes.append(
            f"This run is unfinished, so `designs` holds {len(manifest.shards):,} of {manifest.planned:,} shards."
        )
    return notes


@contextmanager
def run_sql(folder: Folder, query: str) -> Iterator[tuple[Any, list[str]]]:
    """An Arrow stream of the result, and notes on what the query could see."""
    with views.connect() as connection:
        document, notes = read_document(folder), []
        if document["kind"] == "search":
            stored = open_stored(folder)
            require_present(folder, stored.shard_files)
            views.create_designs(connection, stored, stored.manifest.study.test, stored.manifest.keep == "all")
            notes = coverage_notes(stored)
        for name, file in stored_tables(document).items():
            views.attach_files(connection, name, folder, [file])
        views.seal(connection, folder)
        require_reading(connection, query)
        yield connection.sql(query).to_arrow_reader(_BATCH_ROWS), notes


@contextmanager
def chosen_designs(stored: Stored, question: Question) -> Iterator[Any]:
    """An Arrow stream of the stored designs that meet the question's `where`, with powers under its test."""
    require_finished(stored, question.partial)
    require_answerable(stored.manifest.study, question.test)
    require_present(stored.folder, stored.shard_files)
    with views.connect() as connection:
        views.create_designs(connection, stored, question.test, stored.manifest.keep == "all")
        views.seal(connection, stored.folder)
        yield choose(connection, question.where).to_arrow_reader(_BATCH_ROWS)
