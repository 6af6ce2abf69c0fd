"""The GDF of GUESS and Gephi: a table under "nodedef>", and one under "edgedef>"."""

import re

from dumato.graph.build import Reading
from dumato.io.formats import Options, common
from dumato.io.formats.listing import Listing
from dumato.io.source import Source

#: Either kind of quote may be around a field. One that is not closed runs to the end of the line.
_FIELD = re.compile(r"""(?:^|,)\s*+(?:'((?:[^']|'(?!\s*+(?:,|$)))*+)'?|"([^"]*+)"?|([^,]*+))""")


def _fields(text: str) -> list[str]:
    return ["".join(groups).strip() for groups in _FIELD.findall(f",{text}")[1:]]


def read(source: Source, options: Options) -> Reading:
    listing = Listing(source, options)
    table, names = "", list[str]()
    for line, text in source.lines():
        if not text.strip() or (not table and text.startswith("#")):
            continue
        if title := re.match(r"(?i)\s*(node|edge)def>(.*)", text):
            table = title[1].lower()
            names = ["".join(column.split()[:1]).lower() for column in title[2].split(",")]
            continue
        fields = _fields(text)
        if not table or len(list(filter(None, fields[:2]))) < 1 + (table == "edge"):
            raise source.error(f"expected a row of a GDF table, found {common.shown(text)}", line)
        row = dict(zip(names, fields, strict=False))
        if table == "node":
            listing.add_vertex(fields[0], label=row.get(listing.attribute.lower()) or None)
        else:
            is_directed = {"true": True, "false": False}.get(row.get("directed", "").lower())
            label = row.get((options.edge_labels or "").lower())
            listing.add_edge(fields[0], fields[1], label, is_directed)
    return listing.finish()
