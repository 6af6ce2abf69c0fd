"""Queries in the t/v/e format of the matching benchmarks, several to a file.

The graph reader for this format works on arrays, whose set-up would outlast a query.
"""

import re

from dumato.errors import InputError
from dumato.patterns.draft import Draft

_START = re.compile(r"(?:\s++|[#%].*+)*+(?:t(?:[ \t].*+)?\s++(?:[#%].*+\s++)*+)?v[ \t]++\S")
_EDGE_LINE = re.compile(r"^[ \t]*+e[ \t]", re.MULTILINE)


def is_tve(text: str) -> bool:
    return bool(_START.match(text)) and (bool(_EDGE_LINE.search(text)) or text[:2] == "t ")


class _Query:
    def __init__(self, header: list[str]) -> None:
        self.draft, self.vertices, self.edges = Draft(), set[str](), 0
        self.edge_labels: set[str] = set()
        self.declared = [0, 0]
        if len(header) == 3 and all(field.isdecimal() and len(field) < 20 for field in header[1:]):
            first, second = map(int, header[1:])
            self.declared = [first, second]

    def is_whole(self) -> bool:
        """`t a b` is the vertices and edges, or else the query's number and its vertices."""
        first, second = self.declared
        is_covered = len(self.vertices) >= first and self.edges >= second and first > 1
        return is_covered or len(self.vertices) == second or not second


def read(text: str, path: str, as_arcs: bool, keeps_edge_labels: bool) -> list[Draft]:
    queries = [query := _Query([])]
    for number, line in enumerate(text.splitlines(), 1):
        try:
            match fields := line.split():
                case ["e", u, v, *labels]:
                    if u not in query.vertices or v not in query.vertices:
                        raise InputError(f"the edge {u}-{v} has an end with no v line above")
                    label = labels[0] if labels and keeps_edge_labels else None
                    query.draft.add_pair(u, v, is_arc=as_arcs, label=label)
                    query.edges += 1
                    query.edge_labels.update(labels[:1])
                case ["v", vertex, *words]:
                    has_degree = all(map(str.isdecimal, words[1:]))
                    label = " ".join(words[:1] if has_degree else words)
                    query.draft.add_vertex(vertex, label or None)
                    query.vertices.add(vertex)
                case ["t", *_]:
                    queries.append(query := _Query(fields))
                case [first, *_] if first[0] not in "#%":
                    raise InputError(f'expected "v id label" or "e id id", found {line[:40]!r}')
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    for query in queries:
        if not query.is_whole():
            raise InputError(f"{path} has fewer vertices or edges than a t line declares")
        if len(query.edge_labels) > 1 and not keeps_edge_labels:
            query.draft.remarks.append(
                "dropped the pattern's edge labels, which --edge-labels keeps"
            )
    return [query.draft for query in queries if query.vertices] or [Draft()]
