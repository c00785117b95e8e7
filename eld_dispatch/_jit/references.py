"""Named tuples of arrays, passed between compiled functions by their address.

numba would pass each array as seven or more numbers. A fleet and its limits come to over 200 arguments, and most of
the time of compiling went on packing and unpacking them.
"""

import zlib
from typing import Any

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model


class Reference(types.Type):
    """Compiled code can read its fields by name, and pass it on. It cannot index or unpack it."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.instance_class = target.instance_class
        super().__init__(f"{target.instance_class.__name__}_{zlib.crc32(target.name.encode()):x}")

    @property
    def key(self) -> Any:
        return self.target


def as_passed(kind: Any) -> Any:
    """The type in which a compiled function receives a value of this one."""
    return Reference(kind) if _holds_arrays(kind) else kind


def passed(builder: Any, kind: Any, value: Any) -> Any:
    """The value in that type."""
    return cgutils.alloca_once_value(builder, value) if _holds_arrays(kind) else value


def _holds_arrays(kind: Any) -> bool:
    is_named = isinstance(kind, types.BaseNamedTuple)
    return is_named and any(isinstance(field, types.Array) or _holds_arrays(field) for field in kind)


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return as_passed(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    position = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, position)
    return field if _holds_arrays(kind.target[position]) else builder.load(field)
