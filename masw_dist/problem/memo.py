"""What a solver derives from a part of the problem, kept for as long as that part is."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Part = TypeVar("Part")
Derived = TypeVar("Derived")


def kept_with_argument(derive: Callable[[Part], Derived]) -> Callable[[Part], Derived]:
    name = f"{derive.__module__}.{derive.__name__}"

    @wraps(derive)
    def kept(part: Part) -> Derived:
        memory = vars(part)
        if name not in memory:
            memory[name] = derive(part)
        return memory[name]

    return kept
