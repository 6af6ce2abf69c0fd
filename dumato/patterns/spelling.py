"""Reading a pattern from a name, text, a file, a NetworkX graph or pairs, and checking it."""

import json
import os
import re
import reprlib
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from dumato.errors import InputError
from dumato.files import wide_encoding
from dumato.patterns.shapes import KNOWN_NAMES, MAX_SIZE, Edge, shape_named
from dumato.patterns.symmetry import members, reached, rows_of
from dumato.patterns.ties import Tie

_MAX_FILE_BYTES = 1 << 20
_SYNTAX = (
    'write edges as 0-1, arcs as 0>1, anti-edges as 0~2, labels as 0:x or 0:"x-y z",'
    " and edge labels as 0-1[x]"
)

_NUMBER = "[0-9]{1,20}"
_BARE_LABEL = r"""[^\s,;"'~:#-]+"""
_BARE_EDGE_LABEL = r"""[^\s"'\[\]](?:[^"'\[\]]*[^\s"'\[\]])?"""
_QUOTED = r""" "(?:[^"\\]|\\.)*" | '[^']*' """
_ITEM = re.compile(
    rf"""[\s,;]* (?:
        (?: (?P<u>{_NUMBER}) \s* (?P<link>[-~><]) \s* (?P<v>{_NUMBER})
            (?: \s* \[ \s* (?P<edge_label>{_BARE_EDGE_LABEL} | {_QUOTED}) \s* \] )?
          | (?P<vertex>{_NUMBER}) : (?P<label>{_BARE_LABEL} | {_QUOTED})
        ) (?= [\s,;#] | $ )
        | \#.* | $
    )""",
    re.VERBOSE,
)
# A lone vertex, or "u v" as edge list files have it; NetworkX ends such a line with "{}".
_PLAIN_LINE = re.compile(rf"({_NUMBER})(?:[\s,]+({_NUMBER})(?:\s+{{}})?)?\s*(?:#.*)?")


class Parts(NamedTuple):
    """A valid pattern over the vertices 0, 1, ..., one for each name."""

    vertex_names: tuple[str, ...]
    edges: list[Edge]
    anti_edges: list[Edge]
    labels: list[str | None]
    ties: list[Tie]


class _Draft:
    """A pattern being read, still in the user's own vertices."""

    def __init__(self) -> None:
        self._labels: dict[Hashable, str | None] = {}
        self._is_anti: dict[frozenset[Hashable], bool] = {}
        self._ties: list[tuple[Hashable, Hashable, bool, str | None]] = []

    def add_vertex(self, vertex: Hashable, label: str | None = None) -> None:
        known = self._labels.setdefault(vertex, label)
        if label is not None:
            if known not in (None, label):
                raise InputError(f"pattern vertex {vertex} has two labels, {known!r} and {label!r}")
            self._labels[vertex] = label
        # Checked at once: a data graph given as the pattern must not be read to its end.
        if len(self._labels) > MAX_SIZE:
            raise InputError(f"the pattern has over {MAX_SIZE} vertices, which is the limit")

    def add_pair(
        self,
        u: Hashable,
        v: Hashable,
        *,
        is_anti: bool = False,
        is_arc: bool = False,
        label: str | None = None,
    ) -> None:
        if u == v:
            raise InputError(f"the pattern has a loop at vertex {u}; a pair needs two vertices")
        self.add_vertex(u)
        self.add_vertex(v)
        if self._is_anti.setdefault(frozenset((u, v)), is_anti) != is_anti:
            raise InputError(f"the pattern has both the edge {u}-{v} and the anti-edge {u}~{v}")
        if not is_anti:
            self._ties.append((u, v, is_arc, label))
        elif label is not None:
            raise InputError(f"the anti-edge {u}~{v} cannot have a label")

    def finish(self) -> Parts:
        vertices = list(self._labels)
        if not vertices:
            raise InputError(f"the pattern is empty; {_SYNTAX}")
        if all(re.fullmatch(f"-?{_NUMBER}", str(vertex)) for vertex in vertices):
            vertices.sort(key=lambda vertex: int(str(vertex)))
        position = {vertex: index for index, vertex in enumerate(vertices)}
        edges: list[Edge] = []
        anti_edges: list[Edge] = []
        for (u, v), is_anti in self._is_anti.items():
            (anti_edges if is_anti else edges).append((position[u], position[v]))

        size = len(vertices)
        if unreached := (1 << size) - 1 ^ reached(rows_of(size, edges), 0):
            raise InputError(
                f"the pattern is not connected: no path of edges joins vertex {vertices[0]}"
                f" to vertex {vertices[members(unreached)[0]]}"
            )
        labels = [self._labels[vertex] for vertex in vertices]
        ties = [Tie(position[u], position[v], arc, label) for u, v, arc, label in self._ties]
        return Parts(tuple(map(str, vertices)), edges, anti_edges, labels, ties)


def spell_label(label: str, bare: str = _BARE_LABEL) -> str:
    """A label as pattern text has it: in quotes unless it reads back without."""
    if label.isprintable() and re.fullmatch(bare, label):
        return label
    return json.dumps(label, ensure_ascii=not label.isprintable())


def spell_tie(tie: Tie) -> str:
    label = "" if tie.label is None else f"[{spell_label(tie.label, _BARE_EDGE_LABEL)}]"
    return f"{tie.u}{'>' if tie.is_arc else '-'}{tie.v}{label}"


def _read_label(spelled: str) -> str:
    if spelled[0] != '"':
        return spelled.strip("'")
    try:
        return str(json.loads(spelled, strict=False))
    except ValueError:
        raise InputError(f"bad escape in the label {spelled}; write \\\\ for a backslash") from None


def _read_name(draft: _Draft, name: str) -> bool:
    """Add the named shape, if there is one."""
    shape = shape_named(name)
    if shape:
        draft.add_vertex(0)
        for u, v in shape[1]:
            draft.add_pair(u, v)
    return shape is not None


def _read_line(draft: _Draft, line: str) -> None:
    if plain := _PLAIN_LINE.fullmatch(line):
        draft.add_vertex(int(plain[1]))
        if plain[2]:
            draft.add_pair(int(plain[1]), int(plain[2]))
        return
    at = 0
    while at < len(line):
        item = _ITEM.match(line, at)
        if not item:
            raise InputError(f"cannot read the pattern at {line[at:].strip()[:30]!r}; {_SYNTAX}")
        if link := item["link"]:
            u, v = map(int, item.group("v", "u") if link == "<" else item.group("u", "v"))
            label = item["edge_label"] and _read_label(item["edge_label"])
            draft.add_pair(u, v, is_anti=link == "~", is_arc=link in "<>", label=label)
        elif item["label"]:
            draft.add_vertex(int(item["vertex"]), _read_label(item["label"]))
        at = item.end()


def _read_text(draft: _Draft, text: str, path: str | None = None) -> None:
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        try:
            if not line.startswith("%"):
                _read_line(draft, line)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}" if path else str(error)) from None


def _read_file(draft: _Draft, path: str) -> None:
    try:
        with open(path, "rb") as stream:
            content = stream.read(_MAX_FILE_BYTES + 1)
        if len(content) > _MAX_FILE_BYTES:
            raise InputError(f"{path} is too large to be a pattern of at most {MAX_SIZE} vertices")
        text = content.decode(wide_encoding(content) or "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read the pattern file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"the pattern file {path} is not UTF-8 or UTF-16 text") from None
    if not _read_name(draft, text.strip()):
        _read_text(draft, text, path)


def _read_string(draft: _Draft, spec: str) -> None:
    if _read_name(draft, spec.strip()):
        return
    if os.path.exists(spec):
        _read_file(draft, spec)
    elif re.match(r"\s*(?:[#%]|$|[0-9]+(?:[\s,:~<>]|-(?![A-Za-z])|$))", spec):
        _read_text(draft, spec)
    else:
        raise InputError(
            f'{spec[:200]!r} is not a pattern name, a file, or an edge list such as "0-1 1-2 2-0".'
            f"\nThe names are {KNOWN_NAMES}"
        )


def _read_networkx(draft: _Draft, graph: Any) -> None:
    for node, label in graph.nodes(data="label"):
        draft.add_vertex(node, None if label is None else str(label))
    for u, v, anti in graph.edges(data="anti"):
        draft.add_pair(u, v, is_anti=bool(anti))


def _read_pairs(draft: _Draft, pairs: Iterable[Any]) -> None:
    for pair in pairs:
        try:
            u, v = [pair] if isinstance(pair, str | bytes) else pair  # "01" is no pair.
            hash((u, v))
        except (TypeError, ValueError):
            raise InputError(f"a pattern edge is two vertices, not {reprlib.repr(pair)}") from None
        draft.add_pair(u, v)


def read_pattern(spec: object) -> Parts:
    """Read any spelling of a pattern. Raises InputError unless it is a valid one."""
    draft = _Draft()
    if isinstance(spec, str):
        _read_string(draft, spec)
    elif isinstance(spec, os.PathLike):
        _read_file(draft, os.fsdecode(spec))
    elif hasattr(spec, "nodes") and hasattr(spec, "adj"):
        _read_networkx(draft, spec)
    elif isinstance(spec, Iterable):
        _read_pairs(draft, spec)
    else:
        raise InputError(
            "a pattern is a name, an edge list, a file, a NetworkX graph or pairs of vertices,"
            f" not {type(spec).__name__}"
        )
    return draft.finish()
