"""The labelled format of GraMi and gSpan: "t # 1", "v id label" lines, "e u v [label]" lines."""

import itertools

import numpy as np

from dumato.graph.build import Batches, Reading
from dumato.graph.graph import Graph
from dumato.io.assembly import Edges, assemble
from dumato.io.formats import Options, Output, common
from dumato.io.labels import with_labels
from dumato.io.source import Source
from dumato.io.text.integers import Shape, parse_pairs
from dumato.io.text.names import ids_from_text, is_integer
from dumato.io.text.rows import RowFormatter, encoded


class _Reader:
    def __init__(self, source: Source, options: Options) -> None:
        self.source = source
        self.edge_labels: list[str] | None = None if options.edge_labels is None else []
        self.places: dict[str, int] = {}
        self.labels: list[str | None] = []
        self.batches: Batches = []
        #: From "t vertices edges", the form used by subgraph-matching benchmarks.
        self.declared: list[int] | None = None
        self.is_numbered = True
        self.has_edge_labels = False

    def start_graph(self, line: int, fields: list[str]) -> None:
        if self.places and fields[-1] != "-1":  # gSpan ends a file with "t # -1"
            raise self.source.error("a second graph starts here; dumato reads one a file", line)
        if len(fields) == 3 and all(map(is_integer, fields[1:])):
            self.declared = list(map(int, fields[1:]))

    def add_vertex(self, line: int, fields: list[str]) -> None:
        if fields[1] in self.places:
            raise self.source.error(f"vertex {common.shown(fields[1])} is declared twice", line)
        self.is_numbered &= fields[1] == str(len(self.labels))
        self.places[fields[1]] = len(self.labels)
        has_degree = all(map(is_integer, fields[3:]))
        self.labels.append(" ".join(fields[2 : 3 if has_degree else None]) or None)

    def ends(self, line: int, fields: list[str]) -> list[int]:
        self.has_edge_labels |= len(fields) > 3
        if self.edge_labels is not None:
            self.edge_labels.append("".join(fields[3:4]))
        for end in fields[1:3]:
            if end not in self.places:
                raise self.source.error(f"vertex {common.shown(end)} has no v line above", line)
        return [self.places[fields[1]], self.places[fields[2]]]

    def read(self) -> None:
        for block in self.source.blocks():
            pairs = parse_pairs(block, Shape(columns=(1, 2), tag="e")) if self.is_numbered else None
            if pairs is None or pairs.min() < 0 or pairs.max() >= len(self.labels):
                found = []
                for line, text in self.source.lines_of(block):
                    fields = text.split()
                    if not fields or fields[0].startswith(("#", "%")):
                        continue
                    if fields[0] == "e" and len(fields) > 2:
                        found.append(self.ends(line, fields))
                    elif fields[0] == "v" and len(fields) > 1:
                        self.add_vertex(line, fields)
                    elif fields[0] == "t":
                        self.start_graph(line, fields)
                    else:
                        expected = 'expected "v id label" or "e id id"'
                        raise self.source.error(f"{expected}, found {common.shown(text)}", line)
                pairs = np.array(found, np.int32).reshape(-1, 2)
            elif self.edge_labels is not None:
                self.edge_labels += common.plain_column(self.source, block, " ", 3)
            self.batches.append(pairs)


def read(source: Source, options: Options) -> Reading:
    reader = _Reader(source, options)
    reader.read()
    found = (len(reader.labels), sum(map(len, reader.batches)))
    # Some benchmarks write "t 0 n", the graph's number and its vertices.
    if reader.declared and reader.declared[0] <= 1 < reader.declared[1]:
        reader.declared = [reader.declared[1], 0]
    if reader.declared:
        for what, declared, count in zip(
            ("vertices", "edges"), reader.declared, found, strict=True
        ):
            if count < declared:
                raise common.count_mismatch(source, what, declared, count)
    edges = Edges(reader.batches, reader.edge_labels)
    graph, remarks = assemble(edges, ids_from_text(list(reader.places)), options)
    if any(reader.labels):
        graph = with_labels(graph, reader.labels, source.name)
    if reader.has_edge_labels and options.edge_labels is None:
        remarks.append("ignored the edges' labels or weights (--edge-labels label keeps them)")
    return Reading(graph, remarks)


def write(graph: Graph, name: str) -> Output:
    losses: list[str] = []
    names = common.text_ids(graph, losses)
    common.require_words(names if graph.ids.dtype == object else (), "id")
    common.require_words(graph.label_names + graph.edge_label_names, "label")
    if graph.labels is None:
        vertices = (encoded(f"v {text}\n") for text in names)
    else:
        labelled = zip(names, graph.labels.tolist(), strict=True)
        vertices = (encoded(f"v {text} {graph.label_names[label]}\n") for text, label in labelled)
    rows = RowFormatter(graph, separator=" ", spell=str)
    # GraMi and gSpan want a label on every edge.
    endings = [f" {label}" for label in graph.edge_label_names]
    edges = common.edge_lines(graph, rows, [*endings, "" if endings else " 1"])
    lines = (common.tagged(b"e ", batch) for batch in edges)
    return Output(itertools.chain([b"t # 1\n"], vertices, lines), losses)
