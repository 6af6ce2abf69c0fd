"""GraphML, GEXF, GML and Pajek, through NetworkX."""

import io
import re
import warnings
from typing import Any

from dumato.errors import MachineError, install_hint
from dumato.files import wide_encoding
from dumato.graph.build import Reading, require_room
from dumato.graph.graph import Graph, trusted_graph
from dumato.io.formats import FORMATS, Options, Output, common
from dumato.io.objects import from_networkx
from dumato.io.source import Source
from dumato.io.text.names import ids_from_text

#: The attribute in which `write` keeps labels; "label" means a vertex's name in these formats.
_LABEL_ATTRIBUTE = "vertexlabel"


def _networkx(name: str) -> Any:
    try:
        import networkx
    except ImportError:
        cause = f"{FORMATS[name].title} needs NetworkX"
        raise MachineError(f"{cause}; {install_hint('formats')}") from None
    return networkx


def _parse_gml(networkx: Any, text: str) -> Any:
    # Published files repeat edges without saying so, and NetworkX refuses those.
    text = re.sub(r"\bmultigraph\s+0\b", "", text, count=1)
    text = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    parsed = networkx.parse_gml(text, label=None)
    names = {node: str(name) for node, name in parsed.nodes(data="label") if name is not None}
    is_named = len(set(names.values())) == len(parsed)
    return networkx.relabel_nodes(parsed, names) if is_named else parsed


def _parse_pajek(networkx: Any, source: Source, lines: list[str]) -> Any:
    """NetworkX skips what it does not know, and merges vertices of one name, so check both."""
    lines = [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("%")]
    marks = [i for i, line in enumerate(lines) if line.startswith("*")]
    sections = [lines[a:b] for a, b in zip(marks, [*marks[1:], len(lines)], strict=True)]
    vertices: list[str] = []
    edges = ["*edges"]
    for title, *body in sections:
        kind, *numbers = title.lower().split()
        if kind == "*vertices" and not vertices:
            count = int(numbers[0])
            require_room(count, 64 * count, source.name)
            if body and len(body) != count:
                raise common.count_mismatch(source, "vertices", count, len(body))
            listed = [line if len(line.split()) > 1 else f"{line} {line}" for line in body]
            vertices = [
                f"*vertices {count}",
                *(listed or (f"{v} {v}" for v in range(1, count + 1))),
            ]
        elif kind in ("*edges", "*arcs", "*edgeslist", "*arcslist"):
            for first, *others in map(str.split, body):
                is_list = kind.endswith("list")
                edges += [f"{first} {other}" for other in (others if is_list else [others[0]])]
        elif kind != "*network":
            raise source.error(f"dumato does not read Pajek's {common.shown(title)} section")
    parsed = networkx.parse_pajek(vertices + edges)
    if len(parsed) != len(vertices) - 1:
        raise source.error("two vertices have the same name, or an edge names an undeclared one")
    return parsed


def read(source: Source, options: Options) -> Reading:
    name = options.format or "graphml"
    networkx = _networkx(name)
    with source.blamed(f"it is not sound {FORMATS[name].title}"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name == "gml":
            parsed = _parse_gml(networkx, "\n".join(text for _, text in source.lines()))
        elif name == "pajek":
            parsed = _parse_pajek(networkx, source, [text for _, text in source.lines()])
        else:
            data = source.read_all()
            if encoding := wide_encoding(data):  # editors recode it and leave the declaration
                data = re.sub(r"^<\?xml.*?\?>", "", data.decode(encoding)).encode()
            if len(re.findall(rb"<graph[\s>]", data)) > 1:
                raise source.error("it holds several graphs; dumato reads one a file")
            parsed = getattr(networkx, f"read_{name}")(io.BytesIO(data.lstrip(b" \t\r\n")))
    attribute = options.attribute
    if attribute is None and any(_LABEL_ATTRIBUTE in data for _, data in parsed.nodes(data=True)):
        attribute = _LABEL_ATTRIBUTE
    graph, remarks = from_networkx(parsed, options._replace(attribute=attribute), source.name)
    names = [str(node) for node in graph.ids.tolist()]
    if len(set(names)) < len(names):
        raise source.error("two vertices have the same id")
    arrays = (graph.offsets, graph.neighbors, ids_from_text(names), graph.labels)
    return Reading(trusted_graph(*arrays, graph.label_names, graph.kinds), remarks)


def write(graph: Graph, name: str) -> Output:
    networkx = _networkx(name)
    losses = common.label_loss(graph) if name == "pajek" else []
    names = common.text_ids(graph, losses)
    unfit = r'^$|[\0-\x1f"\\]' if name == "pajek" else r"[\0-\x1f\ud800-\udfff]"
    for text in (*names, *graph.label_names):
        if re.search(unfit, text):
            raise common.cannot_hold("name", text)
    if name == "pajek":
        lines = [f"*Vertices {len(names)}", *(f'{i} "{text}"' for i, text in enumerate(names, 1))]
        rows = common.numbered_rows(graph)
        head = "\n".join([*lines, "*Edges\n"]).encode(errors="backslashreplace")
        return Output([head, *map(rows.format, common.each_edge(graph))], losses)
    copy = networkx.Graph()
    copy.add_nodes_from(names)
    for text, label in zip(names, () if graph.labels is None else graph.labels, strict=False):
        copy.nodes[text][_LABEL_ATTRIBUTE] = graph.label_names[label]
    for edges in common.each_edge(graph):
        copy.add_edges_from((names[v], names[w]) for v, w in edges.tolist())
    text_file = io.BytesIO()
    getattr(networkx, f"write_{name}")(copy, text_file)
    return Output([text_file.getbuffer()], losses)
