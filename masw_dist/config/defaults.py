"""Every key at its default."""

from functools import cache

from masw_dist.config import shipped
from masw_dist.config.documents import Choice, read_document
from masw_dist.config.layers import Setting


@cache
def default_settings() -> tuple[Setting, ...]:
    """These lie beneath every composition, so an option names only what it changes."""
    listing = read_document(shipped.CONF / "config.yaml", None)
    choices = [entry for entry in listing.entries if isinstance(entry, Choice)]
    options = [read_document(shipped.CONF / own.group / f"{own.option}.yaml", own.group) for own in choices]
    return tuple(setting for document in (*options, listing) for setting in document.settings)
