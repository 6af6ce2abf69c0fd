"""Frequent subgraph mining by minimum-image support.

A pattern vertex's domain is the graph vertices that embeddings map it to, and the support is the
size of the smallest domain. Domains only shrink as a pattern grows.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Unpack

import numpy as np

from dumato.backends.abi import Field, Scratch, record
from dumato.graph.graph import Graph, derived, trusted_graph
from dumato.graph.ordering import OrderedGraph, label_starts
from dumato.io.loading import GraphSource, load
from dumato.mining.common import scratch
from dumato.mining.common.domains import Layout, of_degree
from dumato.mining.common.known import LOPSIDED, known_session
from dumato.mining.common.orders import in_degree_order
from dumato.notes import note
from dumato.patterns import growth
from dumato.patterns.growth import Form
from dumato.patterns.pattern import Pattern, make_pattern
from dumato.runtime.options import Options, whole_number
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search
from dumato.runtime.session import Session

#: A tree with this many edges is the largest pattern that can be matched afterwards.
MAX_EDGES = 15
#: Patterns are searched together until they have this many roots.
_BATCH_ROOTS = 1 << 22
_ARCS_AT_ONCE = 1 << 22

_STEP = record("DomainStep", bitmap="i8", m_adj="u4", low="i4", high="i4")

#: For each vertex of a form, a bitmap over the graph's vertices that have its label.
Domains = list[int]


def frequent_subgraphs(
    graph: GraphSource, support: int, max_edges: int, **options: Unpack[Options]
) -> dict[Pattern, int]:
    """The connected labelled patterns of up to `max_edges` edges whose minimum-image support is at
    least `support`, with that support: by size, and the most frequent first. A graph without
    labels gives patterns without labels.

    >>> import dumato
    >>> path = dumato.load([(0, 1), (1, 2), (2, 3)], labels={0: "a", 1: "b", 2: "a", 3: "b"})
    >>> frequent_subgraphs(path, 2, 3)
    {Pattern('0-1 0:a 1:b'): 2}
    """
    support = whole_number("support", support, 1)
    max_edges, loaded = whole_number("max_edges", max_edges, 1, MAX_EDGES), load(graph)
    names: Sequence[str | None] = loaded.label_names
    if loaded.labels is None:
        note("the graph has no labels, so all vertices count as alike (--labels FILE gives them)")
        loaded, names = _with_one_label(loaded), [None]
    query = {"task": "frequent subgraphs", "support": support, "max_edges": max_edges}
    with Session(loaded, query, options) as session:
        found = [
            (_as_pattern(form, names), _support(domains))
            for form, domains in _mine(session, support, max_edges)
        ]
        return dict(sorted(found, key=lambda p: (len(p[0].edges), -p[1], str(p[0]))))


def _with_one_label(graph: Graph) -> Graph:
    def build() -> Graph:
        labels = np.zeros(graph.vertices, np.int32)
        return trusted_graph(graph.offsets, graph.neighbors, graph.ids, labels, ("",), graph.kinds)

    return derived(graph, "with one label", build)


def _as_pattern(form: Form, names: Sequence[str | None]) -> Pattern:
    labels = [names[label] for label in form.labels]
    return make_pattern(len(labels), form.edges, (), labels).canonical()


def _support(domains: Domains) -> int:
    return min(domain.bit_count() for domain in domains)


def _mine(session: Session, support: int, max_edges: int) -> Iterator[tuple[Form, Domains]]:
    graph = in_degree_order(session, grouped=True)
    starts = label_starts(session.graph)
    forms = session.prepare(lambda: _edge_forms(session.graph, support))
    frequent: dict[Form, Domains] = {}
    partners: dict[int, set[int]] = defaultdict(set)
    for edges in range(1, max_edges + 1):
        candidates = {}
        for form in sorted(forms):
            session.stop_if_late()
            allowed = _inherited(form, frequent, graph, starts)
            if allowed and _support(allowed) >= support:
                candidates[form] = allowed
        session.weigh_next((edges - 1) / max_edges, edges / max_edges)
        frequent = {
            form: domains
            for batch in _batches(candidates, starts)
            for form, domains in _domains(session, graph, starts, batch).items()
            if _support(domains) >= support
        }
        yield from frequent.items()
        for a, b in (form.labels for form in frequent if edges == 1):
            partners[a].add(b)
            partners[b].add(a)
        forms = set()
        for form in frequent if edges < max_edges else ():
            session.stop_if_late()
            forms.update(growth.children(form, partners))


def _edge_forms(graph: Graph, support: int) -> set[Form]:
    """The single edges that occur often enough to be frequent."""
    assert graph.labels is not None
    count = len(graph.label_names)
    sources = np.repeat(graph.labels, np.diff(graph.offsets))
    arcs: dict[int, int] = defaultdict(int)
    for first in range(0, len(sources), _ARCS_AT_ONCE):
        part = slice(first, first + _ARCS_AT_ONCE)
        pairs = sources[part].astype(np.int64) * count + graph.labels[graph.neighbors[part]]
        kinds, sizes = np.unique(pairs, return_counts=True)
        for kind, size in zip(kinds.tolist(), sizes.tolist(), strict=True):
            arcs[kind] += size
    common = (divmod(kind, count) for kind, size in arcs.items() if size >= support)
    return {growth.canonical(labels, (0b10, 0b01))[0] for labels in common}


def _inherited(
    form: Form, frequent: dict[Form, Domains], graph: OrderedGraph, starts: Sequence[int]
) -> Domains | None:
    """What degrees and all its parents leave of each domain; None if a parent is not frequent."""
    leaders = growth.orbit_leaders(form)
    allowed = {}
    for vertex in set(leaders):
        label, degree = form.labels[vertex], form.adjacent[vertex].bit_count()
        allowed[vertex] = of_degree(graph, starts[label], starts[label + 1], degree)
    for parent, vertices in growth.parents(form):
        if parent not in frequent:
            return None
        for vertex, domain in zip(vertices, frequent[parent], strict=True):
            allowed[leaders[vertex]] &= domain
    return [allowed[leader] for leader in leaders]


def _batches(
    candidates: dict[Form, Domains], starts: Sequence[int]
) -> Iterable[dict[Form, Domains]]:
    batch: dict[Form, Domains] = {}
    roots = 0
    for form, allowed in candidates.items():
        batch[form] = allowed
        roots += sum(starts[label + 1] - starts[label] for label in form.labels)
        if roots >= _BATCH_ROOTS:
            yield batch
            batch, roots = {}, 0
    if batch:
        yield batch


def _domains(
    session: Session, graph: OrderedGraph, starts: Sequence[int], batch: dict[Form, Domains]
) -> dict[Form, Domains]:
    """The exact domains, within those allowed. Symmetric vertices share one bitmap."""
    owners = [(form, v) for form in batch for v in sorted(set(growth.orbit_leaders(form)))]
    layout = Layout([(starts[form.labels[v]], starts[form.labels[v] + 1]) for form, v in owners])
    first_words = dict(zip(owners, layout.starts, strict=True))
    steps, first_steps, first_roots = [], [0], [0]
    for form in batch:
        leaders = growth.orbit_leaders(form)
        ranges = [(starts[label], starts[label + 1]) for label in form.labels]
        for leader in sorted(set(leaders)):
            order = growth.search_order(form.adjacent, leader)
            for i, v in enumerate(order):
                m_adj = sum((form.adjacent[v] >> u & 1) << j for j, u in enumerate(order[:i]))
                steps.append((first_words[form, leaders[v]], m_adj, *ranges[v]))
            first_steps.append(len(steps))
            first_roots.append(first_roots[-1] + ranges[leader][1] - ranges[leader][0])
    size = max(len(form.labels) for form in batch)
    args: dict[str, Field] = {
        "steps": np.array(steps, _STEP),
        "first_steps": np.array(first_steps, np.int32),
        "first_roots": np.array(first_roots, np.int32),
        "probe_count": len(first_roots) - 1,
        "probe": Scratch(np.int32, 1),
        "ext": Scratch(np.int32, graph.max_degree, rows=size, for_hubs=True),
        "allowed": layout.pack([batch[form][v] for form, v in owners]),
    }
    search = Search(
        "matching/domains.cu",
        scratch.graph_args(graph) | scratch.te_args(size, graph.max_degree) | args,
        Roots(0, first_roots[-1], np.arange(first_roots[-1] + 1.0)),
        depth=size - 1,
        identity={"order": "degree", "steps": hashlib.sha256(repr(steps).encode()).hexdigest()},
        counters=layout.words,
        bound=2**64 - 1,
        marks=True,
        self_check=_domains_are_right,
    )
    marked = dict(zip(owners, layout.unpack(session.run(search)), strict=True))
    return {form: [marked[form, v] for v in growth.orbit_leaders(form)] for form in batch}


def _domains_are_right(residences: Sequence[Residence]) -> bool:
    """Only the two largest parts have two vertices; they make an edge and two paths."""
    with known_session(residences, LOPSIDED) as session:
        found = sorted(sorted(map(int.bit_count, domains)) for _, domains in _mine(session, 2, 2))
    large, small = LOPSIDED[:2]
    return found == [[small, small, large], [small, large], [small, large, large]]
