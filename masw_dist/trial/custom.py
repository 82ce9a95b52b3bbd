"""A user's own model or cost function."""

import json
import pkgutil
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from operator import attrgetter
from types import ModuleType
from typing import Any

from masw_dist.errors import InputError, brief


@dataclass(frozen=True)
class Custom:
    """What `_target_` names, with its arguments as JSON.

    The text of a user's own file travels in `source`, so workers need not see the file. A run folder holds only
    its `digest`: that refuses a resume after an edit, and leaves nothing in the folder to execute.
    """

    key: str
    target: str
    arguments: str = "{}"
    digest: str = ""
    source: str | None = field(default=None, compare=False, repr=False)

    def __call__(self, sequence: str, *sizes: object) -> Any:
        try:
            return _load(self, self.source)(sequence, *sizes)
        except Exception as error:
            raise InputError(
                f"{self.key} ({brief(self.target)}) failed on sequence {sequence} with "
                f"{type(error).__name__}: {brief(error, 300)}. Check _target_, its arguments and its code."
            ) from error


@cache
def _load(custom: Custom, source: str | None) -> Callable[..., Any]:
    if source is None:
        target = pkgutil.resolve_name(custom.target)
    else:
        file, _, name = custom.target.rpartition(".")
        module = ModuleType(f"masw_custom_{custom.digest[:16]}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        exec(compile(source, f"{file}.py", "exec"), module.__dict__)
        target = attrgetter(name)(module)
    arguments = json.loads(custom.arguments)
    return target(**arguments) if isinstance(target, type) else partial(target, **arguments)
