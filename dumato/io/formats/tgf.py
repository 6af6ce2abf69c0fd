"""The Trivial Graph Format: "id name" lines, a line "#", then "id id label" lines."""

from dumato.graph.build import Reading
from dumato.io.formats import Options, common
from dumato.io.formats.listing import Listing
from dumato.io.source import Source


def read(source: Source, options: Options) -> Reading:
    listing, is_at_edges = Listing(source, options), False
    for line, text in source.lines():
        fields = text.strip().split(None, 1 + is_at_edges)
        if fields == ["#"]:
            is_at_edges = True
        elif not fields or fields[0].startswith("#"):
            continue
        elif not is_at_edges:
            name = "".join(fields[1:])
            is_label = options.attribute == "label"
            listing.add_vertex(
                fields[0], name=None if is_label else name, label=name if is_label else None
            )
        elif len(fields) < 2:
            raise source.error(f"expected two vertex ids, found {common.shown(text)}", line)
        else:
            listing.add_edge(fields[0], fields[1], "".join(fields[2:]), None)
    if not is_at_edges:
        raise source.error('TGF needs a line "#" between its vertices and its edges')
    return listing.finish()
