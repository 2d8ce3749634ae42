"""Named tuples in compiled code: calling their methods, and passing large ones by reference."""

from collections.abc import Sequence
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.experimental import structref
from numba.extending import lower_builtin, type_callable

_Record = TypeVar("_Record")


def by_reference(record: _Record) -> _Record:
    """Return a record that kernels pass as one pointer, and not field by field."""
    return record


def borrowed(record: _Record) -> _Record:
    """Return a record whose arrays count no references. They must outlast all use of it.

    Threads that count references to the same arrays keep each other waiting.
    """
    return record


def certain(value: _Record | None) -> _Record:
    """Return a value that has been tested for None, which Numba does not see for itself."""
    assert value is not None
    return value


@structref.register
class _Reference(types.StructRef):
    def __init__(self, record: Any) -> None:
        self.instance_class = record.instance_class
        super().__init__(list(zip(record.fields, record.types, strict=True)))


class _Methods(AttributeTemplate):
    def generic_resolve(self, record: Any, name: str) -> Any:
        subroutine = getattr(getattr(record.instance_class, name, None), "subroutine", None)
        return subroutine and subroutine.bound_to(record)


for _kind in (types.BaseNamedTuple, _Reference):
    infer_getattr(type("Methods", (_Methods,), {"key": _kind}))

type_callable(by_reference)(lambda _: lambda record: _Reference(record))
type_callable(borrowed)(lambda _: lambda record: record)
type_callable(certain)(lambda _: lambda value: value.type)


@lower_builtin(by_reference, types.BaseNamedTuple)  # type: ignore[untyped-decorator]
def _by_reference(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    (record,), reference, typing = signature.args, signature.return_type, context.typing_context
    new = typing.resolve_value_type(structref.new)
    allocate = context.get_function(new, new.get_call_type(typing, (types.TypeRef(reference),), {}))
    result = allocate(builder, [context.get_dummy_value()])
    fields = structref._Utils(context, builder, reference).get_data_struct(result)
    for name, value in zip(record.fields, cgutils.unpack_tuple(builder, values[0]), strict=True):
        setattr(fields, name, value)
    context.nrt.incref(builder, record, values[0])
    return result


@lower_builtin(borrowed, types.BaseNamedTuple)  # type: ignore[untyped-decorator]
def _borrowed(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    def without_owners(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            parts = map(without_owners, kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, kind, list(parts))
        if not isinstance(kind, types.Array):
            return value
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()

    return without_owners(signature.return_type, values[0])


@lower_builtin(certain, types.Optional)  # type: ignore[untyped-decorator]
def _certain(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    value = context.cast(builder, values[0], signature.args[0], signature.return_type)
    context.nrt.incref(builder, signature.return_type, value)
    return value
