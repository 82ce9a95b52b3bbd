"""Pass a named tuple between compiled functions by reference.

numba passes every field of every array in a tuple separately. With a few dozen arrays that doubles the time to compile.
"""

import hashlib
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        # A function's symbol is made from its arguments' names, and cached code is linked by symbol.
        super().__init__(f"Reference{hashlib.sha256(target.name.encode()).hexdigest()[:16]}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        """A tuple within the tuple is a reference too."""
        kind = self.target.types[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _field(_: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    return place if isinstance(kind.field(name), _Reference) else builder.load(place)


def compile_for(function: Any, borrowed: tuple[Any, ...], *others: Any) -> None:
    """As a kernel would, that calls it with a borrowed tuple and other values like these."""
    function.compile((_Reference(typeof(borrowed)), *map(typeof, others)))


@intrinsic
def borrow(_: Any, fields: Any) -> Any:
    """It has the tuple's attributes, and lasts until the function that made it returns.

    It counts no references to arrays, so it is only for functions that allocate nothing.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), generate
