"""What several formats share: edges between numbered vertices, and the makings of writers."""

import functools
import importlib
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError, MachineError, install_hint
from dumato.graph.build import STEP, counted, entries_between
from dumato.graph.graph import Graph, trusted_graph
from dumato.io.assembly import Edges
from dumato.io.formats import Options
from dumato.io.source import Block, Source
from dumato.io.text.integers import Shape, narrowed, parse_blocks
from dumato.io.text.names import whole_number
from dumato.io.text.rows import RowFormatter, encoded

#: The column or attribute in which writers keep edge labels.
EDGE_LABEL_NAME = "edgelabel"


def library(module: str, needed_by: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        cause = f"{needed_by} needs {module.partition('.')[0]}"
        raise MachineError(f"{cause}; {install_hint('formats')}") from None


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


def plain_column(source: Source, block: Block, separator: str, column: int) -> list[str]:
    """One field of each line of a block that `parse_pairs` has found plain; "" if it is absent."""
    mark = None if separator == " " else separator
    rows = (text.split(mark, column + 1) for _, text in source.lines_of(block))
    return [sys.intern(row[column].strip()) if len(row) > column else "" for row in rows]


@functools.lru_cache(1 << 12)
def value_label(text: str) -> str:
    """A weight as a label, in which 2, 2.0 and 2.0e+00 are the same."""
    number = whole_number(text)
    return text if number is None else str(number)


def attribute_values(source: Source, texts: list[str], options: Options) -> list[Any]:
    """The attribute that `--edge-labels` names, from dictionaries as NetworkX writes them."""
    import ast

    with source.blamed("an edge's attributes are not a Python dictionary"):
        values = {t: ast.literal_eval(t or "{}").get(options.edge_labels) for t in set(texts)}
    return list(map(values.__getitem__, texts))


def numbered_edges(
    source: Source,
    blocks: Iterable[Block],
    shape: Shape,
    limits: tuple[int, int],
    ends_of: Callable[[int, list[str]], list[str] | None],
    options: Options,
) -> tuple[Edges, int]:
    """Edges whose ends count up to `limits`, as positions from 0; and the number of the first.

    That is 1, or 0 if an end is 0 and none reaches its limit. `ends_of` gets the number and fields
    of a line that is not plain, and gives the ends and any value, or None to skip the line.
    """
    batches, values = [], []
    bases = {0, 1}

    def bases_of(end: int, limit: int) -> set[int]:
        return {base for base in bases if base <= end < base + limit}

    for block, pairs in parse_blocks(blocks, shape):
        fitting = set() if pairs is None else set(bases)
        for side in () if pairs is None else (0, 1):
            for end in (pairs[:, side].min(), pairs[:, side].max()):  # type: ignore[index]
                fitting &= bases_of(int(end), limits[side])
        if pairs is not None and fitting:
            bases = fitting
            if options.edge_labels is not None:
                values += plain_column(source, block, " ", shape.columns[1] + 1)
        else:
            found = []
            for number, text in source.lines_of(block):
                if (fields := text.split()) and (ends := ends_of(number, fields)) is not None:
                    found.append(whole_numbers(source, number, ends, 2, "two vertex numbers"))
                    for end, limit in zip(found[-1], limits, strict=True):
                        if not 0 < end < limit and not bases_of(end, limit):
                            span = f"{max(bases)} to {max(bases) + limit - 1}"
                            cause = f"vertex {end} is outside the declared range, {span}"
                            raise source.error(f"{cause}; --format edges takes any ids", number)
                        bases = bases if 0 < end < limit else bases_of(end, limit)
                    if options.edge_labels is not None:
                        values.append("".join(ends[2:3]))
            pairs = narrowed(np.array(found, np.int64).reshape(-1, 2))
        batches.append(pairs)
    if base := max(bases):
        for pairs in batches:
            pairs -= base
    else:
        source.remarks.append("its vertices are numbered from 0")
    return Edges(batches, list(map(value_label, values))), base


def count_mismatch(source: Source, what: str, declared: int, found: int) -> InputError:
    hint = "; the file may be cut off" if found < declared else ""
    return source.error(f"{declared} {what} declared, {found} found{hint}")


def each_labelled_edge(graph: Graph) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
    """Batches of edges, lower end first, or of arcs; each once for each label, or with label -1."""
    kinds = graph.kinds
    if kinds is not None:
        from dumato.graph.kinds import NO_LABEL, OUT

        given = [(k.out_labels or (NO_LABEL,)) if k.directions & OUT else () for k in kinds.table]
        sizes = np.fromiter(map(len, given), np.int64)
        starts = np.cumsum(sizes) - sizes
        labels = np.fromiter(itertools.chain.from_iterable(given), np.int32)
    for start in range(0, len(graph.neighbors), STEP):
        entries = entries_between(graph.offsets, graph.neighbors, start)
        is_listed = graph.directed | (entries[:, 0] < entries[:, 1])
        entries = entries[is_listed]
        if kinds is None:
            yield entries, np.broadcast_to(np.int32(-1), len(entries))
            continue
        codes = kinds.entries[start : start + STEP][is_listed]
        rows = np.repeat(np.arange(len(codes)), sizes[codes])
        nth = np.arange(len(rows)) - np.searchsorted(rows, rows)
        yield entries[rows], labels[starts[codes[rows]] + nth]


def each_edge(graph: Graph) -> Iterator[NDArray[np.int32]]:
    """The same batches, for a graph without edge labels."""
    return (edges for edges, _ in each_labelled_edge(graph))


def edge_lines(graph: Graph, rows: RowFormatter, endings: list[str]) -> Iterator[bytes]:
    """A line an edge and label. `endings` follow the ids: one for each label, then for none."""
    tails = [encoded(f"{ending}\n") for ending in endings]
    for edges, labels in each_labelled_edge(graph):
        text = rows.format(edges)
        if len(tails) == 1:
            yield text.replace(b"\n", tails[0]) if endings[0] else text
        else:
            lines = zip(text.split(b"\n"), labels.tolist(), strict=False)
            yield b"".join([line + tails[label] for line, label in lines])


def arc_rows(graph: Graph, *, backward: bool = False) -> tuple[NDArray[Any], NDArray[Any]]:
    """The offsets and neighbours of the arcs that leave each vertex, or that enter it."""
    if graph.kinds is None:
        return graph.offsets, graph.neighbors
    from dumato.graph.kinds import BACK, OUT

    is_kept = (graph.kinds.directions & (BACK if backward else OUT) != 0)[graph.kinds.entries]
    return np.concatenate([[0], np.cumsum(is_kept)])[graph.offsets], graph.neighbors[is_kept]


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
