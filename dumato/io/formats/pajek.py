"""Pajek: *Vertices, then any of *Edges, *Arcs, *Edgeslist, *Arcslist and *Matrix."""

import itertools
import re

import numpy as np

from dumato.graph.build import Reading, require_room
from dumato.graph.graph import Graph
from dumato.io.assembly import assemble, require_plausible
from dumato.io.formats import Options, Output, common
from dumato.io.formats.listing import EdgeList, named_ids
from dumato.io.formats.matrix import filled_cells
from dumato.io.source import Source

#: Quotes have no escapes, and a backslash is a letter like any other.
_WORD = re.compile(r'"([^"]*)"?|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
#: Data about the vertices in a project file, each under a *Vertices line of its own.
_SIDE_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_WEIGHT_NAMES = ("weight", "value", "3")


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return [quoted or word for quoted, word in _WORD.findall(text)]


class _Reader:
    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.edges = source, EdgeList(options)
        self.asked = options.edge_labels
        self.vertices: int | None = None
        self.names: dict[int, str] = {}
        self.has_edge_section = self.has_matrix = self.is_done = False
        #: The vertices of the first mode, which are a matrix's rows; 0 in a one-mode network.
        self._first_mode = 0
        #: Each vertex line's number and name, until the section ends.
        self._listed: list[tuple[int, str, str]] = []
        #: The vertices by name, and by number if those do not count from 1.
        self._places: dict[str, int] = {}
        self._is_renumbered = False
        self._section, self._relation = "", ""
        self._relations: dict[str, str] = {}
        self._cells = 0

    def start_section(self, line: int, words: list[str]) -> None:
        self.end_section(line)
        kind = words[0].lower()
        if kind == "*vertices" and self._section in _SIDE_SECTIONS:
            kind = "*values"
        elif kind == "*vertices":
            if self.vertices is not None:
                self.is_done, self._section = True, kind
                return
            count = 2 if "".join(words[2:3]).isdecimal() else 1
            sizes = common.whole_numbers(self.source, line, words[1:], count, "the vertex count")
            require_room(sizes[0], name=f"{self.source.name}, line {line}")
            self.vertices, self._first_mode = sizes[0], sum(sizes[1:]) % max(sizes[0], 1)
        elif kind in _EDGE_SECTIONS:
            if self.vertices is None:
                raise self.source.error(f"{words[0]} comes before *Vertices", line)
            self.has_edge_section, self._relation = True, ""
            self.has_matrix |= kind == "*matrix"
            if match := re.match(r": ?(\d+) ?(.*)", " ".join(words[1:])):
                self._relation = self._relations.setdefault(match[1], match[2] or match[1])
        elif kind not in ("*network", "*description", *_SIDE_SECTIONS):
            raise self.source.error(f"dumato does not read Pajek's {common.shown(words[0])}", line)
        self._section = kind

    def _matrix_shape(self) -> tuple[int, int]:
        vertices = self.vertices or 0
        return self._first_mode or vertices, vertices - self._first_mode

    def end_section(self, line: int) -> None:
        rows, columns = self._matrix_shape()
        if self._section == "*matrix" and self._cells != rows * columns:
            cause = f"the matrix has {self._cells:,} cells, and should have {rows:,} by {columns:,}"
            raise self.source.error(cause, line)
        self._cells = 0
        self._name_vertices()

    def _is_in_range(self, word: str) -> bool:
        return word.isdecimal() and len(word) < 12 and 0 < int(word) <= (self.vertices or 0)

    def _place(self, line: int, word: str) -> int:
        if not self._is_renumbered and self._is_in_range(word):
            return int(word) - 1
        if self._places.get(word, -1) < 0:
            cause = f"{common.shown(word)} is not among the {self.vertices:,} vertices declared"
            raise self.source.error(cause, line)
        return self._places[word]

    def _add_vertex(self, line: int, words: list[str]) -> None:
        if words[1:] and words[1].startswith("'"):
            words = [words[0], *re.findall(r"^'(.*)'", " ".join(words[1:])), words[1]]
        self._listed.append((line, words[0], "".join(words[1:2])))

    def _name_vertices(self) -> None:
        listed, self._listed = self._listed, []
        numbers = {number: place for place, (_, number, _) in enumerate(listed)}
        is_whole = len(numbers) == len(listed) == self.vertices
        is_renumbered = is_whole and not all(map(self._is_in_range, numbers))
        for line, number, name in listed:
            place = numbers[number] if is_renumbered else self._place(line, number)
            self.names[place] = name or number * is_renumbered
            self._places[name] = place if self._places.get(name, place) == place else -1
        if is_renumbered:
            self._places, self._is_renumbered = self._places | numbers, True

    def _label(self, relation: str, weight: str, rest: list[str]) -> str:
        if self.asked is None or self.asked.lower() in _WEIGHT_NAMES:
            return common.value_label(weight or "1") if self.asked else ""
        own = "".join(rest[rest.index("l") + 1 :][:1]) if "l" in rest else ""
        return (own or relation) if self.asked.lower() != "relation" else relation

    def add_line(self, line: int, words: list[str]) -> None:
        section, relation = self._section, self._relation
        if section == "*vertices":
            self._add_vertex(line, words)
        elif section == "*matrix":
            rows, columns = self._matrix_shape()
            if self._cells + len(words) > rows * columns:
                raise self.source.error(f"the matrix has more than {rows} by {columns} cells", line)
            for i in filled_cells(self.source, line, words):
                row, column = divmod(self._cells + i, columns)
                label = self._label(relation, words[i], [])
                self.edges.add(row, self._first_mode + column, label, None)
            self._cells += len(words)
        elif section in _EDGE_SECTIONS:
            if words[0].endswith(":") and words[1:]:
                relation, words = self._relations.get(words[0][:-1], words[0][:-1]), words[1:]
            first, is_directed = self._place(line, words[0]), section.startswith("*arcs")
            if section.endswith("list"):
                label = self._label(relation, "", [])
                for word in words[1:]:
                    self.edges.add(first, self._place(line, word.lstrip("-")), label, is_directed)
            elif len(words) < 2:
                raise self.source.error("expected two vertices, found one", line)
            else:
                label = self._label(relation, "".join(words[2:3]), words[2:])
                self.edges.add(first, self._place(line, words[1]), label, is_directed)


def read(source: Source, options: Options) -> Reading:
    reader, line = _Reader(source, options), 0
    for line, text in source.lines():
        if (words := _words(text)) and not words[0].startswith(("%", "#", "/*")):
            (reader.start_section if words[0].startswith("*") else reader.add_line)(line, words)
            if reader.is_done:
                source.remarks.append(f"took the first network; another starts on line {line}")
                break
    reader.end_section(line)
    if (vertices := reader.vertices) is None:
        raise source.error("it has no *Vertices line")
    if 0 < len(reader.names) < vertices and not reader.has_edge_section:
        raise common.count_mismatch(source, "vertices", vertices, len(reader.names))
    edges, ids = reader.edges.finish(), None
    edges.mirrored = reader.has_matrix
    is_named = any(reader.names.values())
    require_plausible(vertices, len(edges) + len(reader.names), source.name, has_text_ids=is_named)
    if is_named:
        keys = list(map(str, range(1, vertices + 1)))
        ids = named_ids(source, keys, list(map(reader.names.get, range(vertices))))
    return assemble(edges, np.arange(1, vertices + 1) if ids is None else ids, options)


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph)
    names = common.text_ids(graph, losses)
    for text in (*names, *graph.edge_label_names):
        if re.search(r'^$|^\'|[\0-\x1f"\\]', text):
            raise common.cannot_hold("name", text)
    lines = [f"*Vertices {len(names)}", *(f'{i} "{text}"' for i, text in enumerate(names, 1))]
    head = "\n".join([*lines, "*Arcs\n" if graph.directed else "*Edges\n"])
    endings = [*(f' 1 l "{label}"' for label in graph.edge_label_names), ""]
    edges = common.edge_lines(graph, common.numbered_rows(graph), endings)
    return Output(itertools.chain([head.encode(errors="backslashreplace")], edges), losses)
