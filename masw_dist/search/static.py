"""Arguments that are known when a kernel is compiled, so that it unrolls their loops and drops their branches."""

from functools import cache
from typing import Any

from numba import types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox


class Static:
    """The base of a frozen dataclass of integers and booleans. A kernel is compiled again for each value of it.

    In a kernel its attributes are constants. An intrinsic finds the object itself as its argument type's `value`.
    """


class _StaticType(types.Dummy):
    def __init__(self, value: Static) -> None:
        self.value = value
        super().__init__(repr(value))


register_model(_StaticType)(models.OpaqueModel)
_static_type = cache(_StaticType)  # it is looked up at every call


@typeof_impl.register(Static)
def _type_of(value: Static, _: Any) -> _StaticType:
    return _static_type(value)


@unbox(_StaticType)
def _unbox(_: Any, __: Any, unboxer: Any) -> Any:
    return NativeValue(unboxer.context.get_dummy_value())


def _attribute_type(kind: _StaticType, name: str) -> Any:
    return types.boolean if isinstance(getattr(kind.value, name), bool) else types.int64


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _StaticType

    def generic_resolve(self, kind: _StaticType, name: str) -> Any:
        return _attribute_type(kind, name)


@lower_getattr_generic(_StaticType)
def _attribute(context: Any, _: Any, kind: _StaticType, __: Any, name: str) -> Any:
    return context.get_constant(_attribute_type(kind, name), getattr(kind.value, name))
