"""Cytoscape's SIF: a vertex alone, or a vertex, a relation and any number of targets."""

import sys

from dumato.graph.build import Reading
from dumato.io.assembly import Edges, assemble
from dumato.io.formats import Options, common
from dumato.io.guessing.headers import named_ends, vertex_twins
from dumato.io.source import Source
from dumato.io.text.names import EdgeCollector
from dumato.io.text.table import Table


def read(source: Source, options: Options) -> Reading:
    # Names may hold spaces only in a file that has tabs.
    table = Table(source, "\t" if any("\t" in line for line in source.head_lines()) else " ")
    collector, relations = EdgeCollector(), list[str]()
    rows = table.rows(table.blocks())
    top = table.sample[0].fields if table.sample else []
    is_header = named_ends(top) == (0, 2) or (0, 2) in vertex_twins(top)
    if top and (is_header if options.header is None else options.header):
        source.remarks.append(f"skipped the header on line {next(rows).line}")
    for line, fields in rows:
        vertex, targets = fields[0], list(filter(None, fields[2:]))
        if not vertex or (any(fields[1:2]) and not targets):
            found = common.shown(table.separator.join(fields))
            raise source.error(f"expected a vertex, a relation and a target, found {found}", line)
        collector.place(vertex, line)
        for target in targets:
            collector.add(vertex, target, line)
        if targets and options.edge_labels is not None:
            relations += [sys.intern(fields[1])] * len(targets)
    batches, ids = collector.finish()
    return assemble(Edges(batches, relations), ids, options)
