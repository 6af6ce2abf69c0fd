"""Through NetworkX: reading GML, and writing GML, GraphML and GEXF."""

import io
import re
import warnings
from typing import Any

from dumato.graph.build import Reading
from dumato.graph.graph import Graph
from dumato.io.formats import FORMATS, Options, Output, common
from dumato.io.formats.listing import VERTEX_LABEL_NAME, Listing
from dumato.io.source import Source


def _parse_gml(networkx: Any, lines: list[str]) -> Any:
    # Published files repeat edges without saying so, and NetworkX refuses those.
    text = "\n".join(filter(None, map(str.strip, lines)))
    text = re.sub(r"\bmultigraph\s+0\b", "", text, count=1)
    text = re.sub(r"(?m)^graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    return networkx.parse_gml(text, label=None)


def read(source: Source, options: Options) -> Reading:
    networkx, listing = common.library("networkx", "GML"), Listing(source, options)
    with source.blamed("it is not sound GML"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = _parse_gml(networkx, [text for _, text in source.lines()])
    if len(set(map(str, parsed))) < len(parsed):
        raise source.error("two vertices have the same id")
    is_named = all("label" in data for _, data in parsed.nodes(data=True))
    for node, data in parsed.nodes(data=True):
        name = str(data["label"]) if is_named else None
        listing.add_vertex(str(node), name=name, label=data.get(listing.attribute))
    for first, second, data in parsed.edges(data=True):
        label = data.get(options.edge_labels)
        listing.add_edge(str(first), str(second), label, parsed.is_directed())
    return listing.finish()


def write(graph: Graph, name: str) -> Output:
    networkx = common.library("networkx", f"writing {FORMATS[name].title}")
    losses: list[str] = []
    names = common.text_ids(graph, losses)
    for text in (*names, *graph.label_names, *graph.edge_label_names):
        if re.search(r"[\0-\x1f\ud800-\udfff]", text):
            raise common.cannot_hold("name", text)
    kind = "Multi" * bool(graph.edge_label_names) + "Di" * graph.directed + "Graph"
    copy = getattr(networkx, kind)()
    copy.add_nodes_from(names)
    for text, label in zip(names, () if graph.labels is None else graph.labels, strict=False):
        copy.nodes[text][VERTEX_LABEL_NAME] = graph.label_names[label]
    data = [*({common.EDGE_LABEL_NAME: label} for label in graph.edge_label_names), {}]
    for edges, labels in common.each_labelled_edge(graph):
        rows = zip(edges.tolist(), labels.tolist(), strict=True)
        copy.add_edges_from((names[v], names[w], data[label]) for (v, w), label in rows)
    text_file = io.BytesIO()
    getattr(networkx, f"write_{name}")(copy, text_file)
    return Output([text_file.getbuffer()], losses)
