"""What several formats share: edges between numbered vertices, and the makings of writers."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.graph.build import STEP, Batches, counted, entries_between
from dumato.graph.graph import Graph, trusted_graph
from dumato.io.source import Block, Source
from dumato.io.text.integers import Shape, narrowed, parse_blocks
from dumato.io.text.rows import RowFormatter


def shown(text: str) -> str:
    """A piece of the input, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def whole_numbers(source: Source, line: int, fields: list[str], count: int, what: str) -> list[int]:
    """The first `count` fields as integers, or a refusal that says `what` was expected."""
    if len(fields) < count or not all(re.fullmatch(r"[+-]?\d{1,18}", f) for f in fields[:count]):
        raise source.error(f"expected {what}, found {shown(' '.join(fields))}", line)
    return [int(field) for field in fields[:count]]


def first_content(source: Source, comments: tuple[str, ...]) -> tuple[int, str, Iterator[Block]]:
    """The first line that is neither blank nor a comment, its number, and the text below it."""
    blocks, number = source.blocks(), 1
    for block in blocks:
        for number, text in source.lines_of(block):
            if text.strip() and not text.lstrip().startswith(comments):
                return number, text.strip(), itertools.chain([block.since(number + 1)], blocks)
    return number, "", blocks


def numbered_edges(
    source: Source,
    blocks: Iterable[Block],
    shape: Shape,
    limits: tuple[int, int],
    ends_of: Callable[[int, list[str]], list[str] | None],
) -> Batches:
    """Edges whose ends count from 1 to `limits`, as positions from 0.

    `ends_of` gets the number and fields of a line that is not plain, and None from it skips that.
    """
    batches = []
    for block, pairs in parse_blocks(blocks, shape):
        if pairs is None or pairs.min() < 1 or any(pairs[:, i].max() > limits[i] for i in (0, 1)):
            found = []
            for number, text in source.lines_of(block):
                if (fields := text.split()) and (ends := ends_of(number, fields)) is not None:
                    found.append(whole_numbers(source, number, ends, 2, "two vertex numbers"))
                    for end, limit in zip(found[-1], limits, strict=True):
                        if not 1 <= end <= limit:
                            cause = f"vertex {end} is outside the declared range, 1 to {limit}"
                            raise source.error(f"{cause}; --format edges takes any ids", number)
            pairs = narrowed(np.array(found, np.int64).reshape(-1, 2))
        pairs -= 1
        batches.append(pairs)
    return batches


def count_mismatch(source: Source, what: str, declared: int, found: int) -> InputError:
    hint = "; the file may be cut off" if found < declared else ""
    return source.error(f"{declared} {what} declared, {found} found{hint}")


def each_edge(graph: Graph) -> Iterator[NDArray[np.int32]]:
    """Batches that hold every edge once, lower end first."""
    for start in range(0, len(graph.neighbors), STEP):
        entries = entries_between(graph.offsets, graph.neighbors, start)
        yield entries[entries[:, 0] < entries[:, 1]]


def tagged(tag: bytes, lines: bytes) -> bytes:
    return tag + lines.replace(b"\n", b"\n" + tag).removesuffix(tag) if lines else b""


def text_ids(graph: Graph, losses: list[str]) -> list[str]:
    """The ids as distinct text, which a NetworkX graph's own nodes need not be."""
    ids = graph.ids.tolist()
    names = list(map(str, ids))
    if graph.ids.dtype == object and names != ids:
        if len(set(names)) < len(names):
            raise InputError("cannot save the graph: two of its vertex ids are the same as text")
        losses.append("ids that are neither text nor 64-bit integers (they became text)")
    return names


def numbering_losses(graph: Graph, base: int) -> list[str]:
    """What is lost in a format that has no labels, and whose vertices count from `base`."""
    numbers = np.arange(base, base + graph.vertices)
    if graph.ids.dtype != object and np.array_equal(graph.ids, numbers):
        return label_loss(graph)
    return [*label_loss(graph), f"the ids (vertices are numbered from {base}, in their order)"]


def numbered_rows(graph: Graph) -> RowFormatter:
    """A formatter that numbers the vertices from 1."""
    numbers = np.arange(1, graph.vertices + 1)
    return RowFormatter(trusted_graph(graph.offsets, graph.neighbors, numbers), separator=" ")


def label_loss(graph: Graph) -> list[str]:
    return [] if graph.labels is None else ["the labels"]


def isolated_loss(graph: Graph) -> list[str]:
    isolated = int(np.count_nonzero(graph.offsets[1:] == graph.offsets[:-1]))
    return [counted(isolated, "isolated vertex", "isolated vertices")] if isolated else []


def cannot_hold(what: str, text: str) -> InputError:
    return InputError(f"this format cannot hold the {what} {shown(text)}; a .bin file can")


def require_words(names: Iterable[str], what: str) -> None:
    """Refuse text that a format with spaces between its fields would read back as other text."""
    for name in names:
        if not re.fullmatch(r'(?![#%"{]|//)[^\s\0,;|\ufeff\u200b]+(?<!:)', name):
            raise cannot_hold(what, name)
