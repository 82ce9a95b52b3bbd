"""How far a run has got, and whether its files are as it wrote them."""

from masw_dist.query.question import Row
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import manifest_from, read_document, stored_tables
from masw_dist.store.record import File
from masw_dist.store.verification import find_damage


def status(folder: Folder) -> Row:
    document = read_document(folder)
    files = _files(document)
    damage = damaged_files(folder, checksums=False)
    row = {"kind": document["kind"], "complete": document["complete"] and not damage, "damaged_files": len(damage)}
    if document["kind"] == "search":
        manifest = manifest_from(document)
        row |= {
            "method": ", ".join(sorted({stage.method for stage in manifest.stages})),
            "keep": manifest.keep,
            "shards_done": len(manifest.shards),
            "shards_planned": manifest.planned,
            "designs": manifest.designs,
            "enumerated": sum(shard.allowed for shard in manifest.shards.values()),
            "identifiable": sum(shard.identifiable for shard in manifest.shards.values()),
            "seconds": round(manifest.seconds, 2),
        }
    elif progress := document.get("progress"):
        row |= {"shards_done": len(progress["shards"]), "shards_planned": progress["planned"]}
    return row | {"files": len(files), "bytes": sum(file.size for file in files)}


def damaged_files(folder: Folder, checksums: bool = True) -> dict[str, str]:
    """What is wrong with each. A summary that a running search has since replaced is not damage."""
    damage = find_damage(folder, _files(read_document(folder)), checksums)
    recorded = {file.name for file in _files(read_document(folder))} if damage else set()
    return {name: fault for name, fault in damage.items() if name in recorded}


def _files(document: Row) -> list[File]:
    if document["kind"] != "search":
        return list(stored_tables(document).values())
    summary = [File(*document["summary"])] if document["summary"] else []
    return summary + [File(*row[1:4]) for row in document["shards"]]
