"""Structs shared by Python and the kernels. Each is declared once, here in Python.

A kernel parameter is described by a mapping from field name to value. The type of the value
gives the C type, so the same mapping yields both the declaration and the bytes of a launch:

    int, bool      i32             ndarray   const T*, copied to the device once
    NumPy scalar   its own type    Shared    T*, zeroed, one for the whole device
    float          double          Scratch   PerWarp<T>, uninitialised rows for each warp
    Fixed          a constexpr i32, compiled in
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dumato.errors import InputError

LANES = 32
WARPS_PER_BLOCK = 4
#: Shared memory of one warp. At this size it never limits occupancy before registers do.
SHARED_BYTES_PER_WARP = 2048
#: Rows of scratch start on multiples of this and lie at least this far apart: no two threads
#: share a cache line, and the emulator has a guard zone after every row.
ROW_ALIGNMENT = 128

_C_NAMES = {
    "u1": "u8",
    "u2": "u16",
    "i4": "i32",
    "u4": "u32",
    "i8": "i64",
    "u8": "u64",
    "f4": "float",
    "f8": "double",
}


def record(name: str, /, **fields: DTypeLike) -> np.dtype[np.void]:
    """A dtype that kernels know as `struct name`."""
    return np.dtype(list(fields.items()), align=True, metadata={"struct": name})


class Fixed(int):
    """A number that is compiled in. Each value gets a kernel, with no code for the others."""


@dataclass(frozen=True)
class Shared:
    """An array that all warps and the host may read and write."""

    dtype: DTypeLike
    count: int

    @property
    def nbytes(self) -> int:
        return self.count * np.dtype(self.dtype).itemsize


@dataclass
class Scratch:
    """`rows` arrays of `count` items for each warp, which keep their content between launches.

    `dense` scratch has an item per vertex. Only devices with few warps allocate it, zeroed;
    on the others the primitive that would use it searches sorted lists instead.

    `for_hubs` scratch is this long only for the sake of a few vertices. The runtime may cut it
    short to make room for more warps, so the kernel asks `Cursor::has_room` before it uses it.
    """

    dtype: DTypeLike
    count: int
    rows: int = 1
    dense: bool = False
    for_hubs: bool = False
    row_bytes: int = field(init=False)
    row_stride: int = field(init=False)
    warp_stride: int = field(init=False)

    def __post_init__(self) -> None:
        self.row_bytes = self.count * np.dtype(self.dtype).itemsize
        self.row_stride = (-(-self.row_bytes // ROW_ALIGNMENT) + 1) * ROW_ALIGNMENT
        self.warp_stride = self.rows * self.row_stride


Scalar = int | float | np.generic
Field = Scalar | NDArray[Any] | Shared | Scratch
Fields = Mapping[str, Field]

_PER_WARP = record("PerWarp", base="u8", row_stride="i8", warp_stride="i8", count="i8")


class Parameter(NamedTuple):
    """One struct argument of a launch: its fields, and the device address of each array."""

    fields: Fields
    addresses: Mapping[str, int]


def _scalar_dtype(value: Scalar) -> np.dtype[Any]:
    if isinstance(value, np.generic):
        return value.dtype
    return np.dtype(np.int32 if isinstance(value, int) else np.float64)


def user_field(name: str, value: Any) -> Scalar | NDArray[Any]:
    """A user's number or array as a field, which later changes to the original do not affect."""
    if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
        raise InputError(f"the argument name {name!r} is no C identifier")
    array = np.array(value, order="C")
    widened = {"b1": "u1", "i1": "i4", "i2": "i4", "f2": "f4"}
    kind = widened.get(array.dtype.str[1:], array.dtype.str[1:])
    if kind not in _C_NAMES:
        raise InputError(f"the argument {name!r} must be a number or an array of numbers")
    array = array.astype(kind)
    return array if array.ndim else array[()]


def _c_name(dtype: np.dtype[Any]) -> str:
    return str(dtype.metadata["struct"]) if dtype.metadata else _C_NAMES[dtype.str[1:]]


def _struct(name: str, members: Mapping[str, str], size: int) -> str:
    body = " ".join(f"{c_type} {member};" for member, c_type in members.items())
    return f'struct {name} {{ {body} }};\nstatic_assert(sizeof({name}) == {size}, "{name}");\n'


def declare(structs: Mapping[str, Fields]) -> str:
    """C declarations of the parameter structs, and of the records that their arrays hold."""
    declarations: dict[str, str] = {}
    for struct, fields in structs.items():
        members = {}
        for name, value in fields.items():
            if isinstance(value, Fixed):
                members[f"{name} = {value:d}"] = "static constexpr i32"
                continue
            if not isinstance(value, np.ndarray | Shared | Scratch):
                members[name] = _c_name(_scalar_dtype(value))
                continue
            dtype: np.dtype[Any] = np.dtype(value.dtype)
            item = _c_name(dtype)
            if dtype.names:
                inner = {member: _c_name(dtype[member]) for member in dtype.names}
                declarations[item] = _struct(item, inner, dtype.itemsize)
            if isinstance(value, Scratch):
                members[name] = f"PerWarp<{item}>"
            else:
                members[name] = f"{item}*" if isinstance(value, Shared) else f"const {item}*"
        declarations[struct] = _struct(struct, members, layout(fields).itemsize)
    return f"constexpr int SHARED_BYTES_PER_WARP = {SHARED_BYTES_PER_WARP};\n" + "".join(
        declarations.values()
    )


def signature(fields: Fields) -> tuple[tuple[str, type, Any], ...]:
    """All that the declaration of a struct depends on, quick to make and to hash."""
    return tuple(
        [
            (name, type(value), value if type(value) is Fixed else getattr(value, "dtype", None))
            for name, value in fields.items()
        ]
    )


@functools.lru_cache(maxsize=256)
def _layout(members: tuple[tuple[str, type, Any], ...]) -> np.dtype[np.void]:
    def member(kind: type, dtype: DTypeLike) -> DTypeLike:
        if kind is Scratch:
            return _PER_WARP
        if issubclass(kind, np.ndarray | Shared):
            return np.uint64
        return (
            dtype if issubclass(kind, np.generic) else np.int32 if issubclass(kind, int) else float
        )

    passed = [(name, member(kind, dtype)) for name, kind, dtype in members if kind is not Fixed]
    return np.dtype(passed, align=True)


def layout(fields: Fields) -> np.dtype[np.void]:
    """The memory layout of a parameter struct."""
    return _layout(signature(fields))


def pack(parameter: Parameter) -> NDArray[np.void]:
    """The struct as an array of one item, ready to be passed by value."""
    values = tuple(
        (parameter.addresses[name], value.row_stride, value.warp_stride, value.count)
        if isinstance(value, Scratch)
        else parameter.addresses.get(name, value)
        for name, value in parameter.fields.items()
        if type(value) is not Fixed
    )
    return np.array([values], layout(parameter.fields))
