"""What `--explain` says of a search among filtered candidates."""

from dumato.mining.queries import searches
from dumato.mining.queries.candidates import Candidates
from dumato.patterns.pattern import Pattern
from dumato.patterns.query import Query
from dumato.patterns.spelling import spell_label
from dumato.patterns.symmetry import members
from dumato.runtime.session import Session


def explain_query(
    session: Session, query: Query, pattern: Pattern, listing: bool, embeddings: bool
) -> str:
    """Runs the filter until it settles, so the numbers are the same on every backend."""
    candidates, names = Candidates(session, query), pattern.vertex_names
    by_degree = candidates.sizes()
    can_match = candidates.refine(searches.queries_are_right, until_settled=True)
    table = [["vertex", "label", "with label", "with degree", "candidates"]]
    for u, (label, (low, high)) in enumerate(zip(query.labels, candidates.ranges, strict=True)):
        sizes = (high - low, by_degree[u], candidates.domain(u).bit_count() if can_match else 0)
        spelled = "any" if label is None else spell_label(label)
        table.append([names[u], spelled, *(f"{size:,}" for size in sizes)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["filter the candidates of each vertex by its neighbours' candidates:"]
    lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in table]
    if not can_match:
        return "\n".join([*lines, "nothing to search: too few candidates are left"])

    lines.append(
        f"start at vertex {names[searches.first_vertex(candidates)]}; then take the vertex with"
        " the fewest choices for its edges, and jump back from dead ends"
    )
    if not listing:
        lines.append("multiply the counts of parts that share no edge and no choice")
    if not embeddings and query.automorphisms > 1:
        if listing:
            pairs = enumerate(query.order_for_listing())
            order = [f"{names[u]} < {names[v]}" for u, row in pairs for v in members(row)]
            lines.append(f"find each match once by {', '.join(order)}")
        else:
            lines.append(f"divide by {query.automorphisms:,} automorphisms")
    return "\n".join(lines)
