"""Adjacency lists as NetworkX writes them: a vertex, then any number of its neighbours."""

from collections.abc import Iterator

from dumato.graph.build import Reading
from dumato.graph.graph import Graph
from dumato.io.assembly import Edges, assemble
from dumato.io.formats import Options, Output, common
from dumato.io.source import Source
from dumato.io.text.names import EdgeCollector
from dumato.io.text.rows import encoded
from dumato.io.text.table import split_line


def read(source: Source, options: Options) -> Reading:
    collector = EdgeCollector()
    skips_header = options.header
    for line, text in source.lines():
        separator = next((mark for mark in ",;" if mark in text and '"' not in text), " ")
        fields = split_line(text.replace(separator, " "), " ")
        if not fields or fields[0].startswith(("#", "%")):
            continue
        if skips_header:
            skips_header = False
            continue
        vertex = fields[0].removesuffix(":")
        collector.place(vertex, line)
        for neighbor in fields[1:]:
            if neighbor == "#":
                break
            collector.add(vertex, neighbor, line)
    batches, ids = collector.finish()
    return assemble(Edges(batches), ids, options)


def write(graph: Graph, name: str) -> Output:
    losses = common.label_loss(graph)
    names = common.text_ids(graph, losses)
    common.require_words(names, "id")

    offsets, neighbors = common.arc_rows(graph)

    def lines() -> Iterator[bytes]:
        for vertex, text in enumerate(names):
            row = neighbors[offsets[vertex] : offsets[vertex + 1]].tolist()
            listed = row if graph.directed else [w for w in row if w > vertex]
            yield encoded(" ".join([text, *(names[w] for w in listed)]) + "\n")

    return Output(lines(), losses)
