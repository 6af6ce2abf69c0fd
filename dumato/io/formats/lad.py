"""LAD: the number of vertices, then for each vertex from 0 its degree and its neighbours.

The labelled forms of the Glasgow solver put a label before the degree, and after each neighbour.
"""

import numpy as np

from dumato.graph.build import Reading
from dumato.io.assembly import assemble
from dumato.io.formats import Options, common
from dumato.io.formats.listing import EdgeList
from dumato.io.guessing.line_formats import lad_form
from dumato.io.labels import with_labels
from dumato.io.source import Source


def read(source: Source, options: Options) -> Reading:
    lines = ((line, text.split()) for line, text in source.lines())
    rows = [(line, fields) for line, fields in lines if fields and fields[0][0] not in "#%"]
    line, fields = rows.pop(0) if rows else (1, [])
    (vertices,) = common.whole_numbers(source, line, fields, 1, "the number of vertices")
    if len(rows) != vertices:
        raise common.count_mismatch(source, "vertices", vertices, len(rows))
    degree_at, step = lad_form([fields for _, fields in rows]) or (0, 1)
    found = EdgeList(options)
    for vertex, (line, fields) in enumerate(rows):
        listed = fields[degree_at + 1 :]
        if fields[degree_at] != str(len(listed) // step):
            cause = f"the degree is {common.shown(fields[degree_at])}, but {len(listed)} follow"
            raise source.error(cause, line)
        neighbors = common.whole_numbers(
            source, line, listed[::step], len(listed) // step, "vertices"
        )
        for i, neighbor in enumerate(neighbors):
            if not 0 <= neighbor < vertices:
                raise source.error(f"vertex {neighbor} is outside 0 to {vertices - 1}", line)
            found.add(vertex, neighbor, listed[2 * i + 1] if step == 2 else None, None)
    edges = found.finish()
    edges.mirrored = True
    graph, remarks = assemble(edges, np.arange(vertices), options)
    if degree_at:
        graph = with_labels(graph, [fields[0] for _, fields in rows], source.name)
    return Reading(graph, remarks)
