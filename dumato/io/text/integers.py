"""The fast path of the text formats: two integer columns from a block of plain lines.

A plain line has no quote and is no comment, and its two columns hold 64-bit integers spelled as
Python spells them. A block with any other line is left to the format's line-by-line reader,
which alone decides what is an error.
"""

import contextlib
import functools
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.graph.helpers import in_threads, native, releasable_copy
from dumato.io.source import Block

#: A file that ends before this line is parsed sooner than the native parser is compiled.
NATIVE_FROM_LINE = 100_000

_PAST_INT64 = 2
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class Shape(NamedTuple):
    #: One character. A space stands for any run of spaces and tabs.
    separator: str = " "
    columns: tuple[int, int] = (0, 1)
    #: The fields that a line must have; 0 for any number.
    width: int = 0
    #: The letter that must be the first field, if any.
    tag: str = ""


@functools.cache
def _plain_lines(shape: Shape) -> re.Pattern[bytes]:
    if shape.separator == " ":
        pad, gap, other = r"[ \t]*+", r"[ \t]++", r"[!#-~]++"
    else:
        mark = re.escape(shape.separator)
        pad, gap, other = " *+", f" *+{mark} *+", f'[^{mark}"\\n]*+'
    needed = max(shape.columns) + 1
    fields = [r"(?:0|-?[1-9]\d{0,19}+)" if i in shape.columns else other for i in range(needed)]
    fields[0] = shape.tag or fields[0]
    more = f"{{{shape.width - needed}}}" if shape.width else "*+"
    return re.compile(
        f"(?:{pad}(?![#%/]){gap.join(fields)}(?:{gap}{other}){more}{pad}\n)*+".encode()
    )


def _parse_with_numpy(data: bytes, shape: Shape) -> NDArray[Any] | None:
    if not _plain_lines(shape).fullmatch(data):
        return None
    # Some versions of NumPy read an integer that overflows as a float, so Python reads long ones.
    is_long = b"0" * 19 in data.translate(_DIGITS_TO_ZERO)
    for kind in (np.int64, np.uint64):
        with contextlib.suppress(ValueError, OverflowError):
            return np.loadtxt(
                io.StringIO(data.decode("latin-1")),
                kind,
                comments=None,
                delimiter=None if shape.separator == " " else shape.separator,
                converters=int if is_long else None,
                usecols=shape.columns,
                ndmin=2,
            )
    return None


def narrowed(pairs: NDArray[Any]) -> NDArray[Any]:
    """A copy that takes half the room if the values allow it."""
    fits = not pairs.size or (int(pairs.min()) >= -(2**31) and int(pairs.max()) < 2**31)
    return releasable_copy(pairs, np.int32 if fits else pairs.dtype)


def parse_pairs(block: Block, shape: Shape) -> NDArray[Any] | None:
    """One row of two integers for each line of the block, or None unless every line is plain."""
    if not block.data or 0 < shape.width <= max(shape.columns):
        return None
    parse = native("parse_pairs") if block.line >= NATIVE_FROM_LINE else None
    if parse is None:
        pairs = _parse_with_numpy(block.data, shape)
        return None if pairs is None else narrowed(pairs)
    text = np.frombuffer(block.data, np.uint8)
    pairs = np.empty((len(text) // 4 + 1, 2), np.int64)  # the shortest line is "0 1\n"
    tag = ord(shape.tag or "\0")
    found = parse(text, len(text), ord(shape.separator), *shape.columns, shape.width, tag, pairs)
    if found < 0:
        return None
    return narrowed(pairs[: found // 4].view(np.uint64 if found & _PAST_INT64 else np.int64))


def parse_blocks(
    blocks: Iterable[Block], shape: Shape
) -> Iterator[tuple[Block, NDArray[Any] | None]]:
    """Each block with what `parse_pairs` makes of it, parsed ahead on threads."""

    def compiled_for(block: Block) -> Block:
        if block.line >= NATIVE_FROM_LINE:
            native("parse_pairs")  # once, and on the thread whose compile time is counted
        return block

    return in_threads(lambda block: (block, parse_pairs(block, shape)), map(compiled_for, blocks))
