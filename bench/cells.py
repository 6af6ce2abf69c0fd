"""The suite's cells, and what each must answer."""

import functools
import itertools
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dumato

#: Where the real graphs and their published answers are looked for, beside the checkout.
REAL_GRAPHS = Path(__file__).resolve().parents[2] / "shared" / "graphs"
PATTERNS = ("diamond", "cycle4", "house", "bowtie", "q5", "q6", "q7")
_ASTRO, _WIKI, _ENRON = "ca-AstroPh.mtx", "wiki-vote.txt", "email-Enron.txt.gz"
_GITHUB, _FACEBOOK, _CITESEER = "musae-github.csv", "facebook_combined.txt", "citeseer.edgelist"
_DBLP, _MICO, _DDI = "com-dblp.ungraph.txt.gz", "mico.txt.gz", "ogbl-ddi.csv.gz"
#: It is generated, so its count is checked against pivoting.
_RMAT = "rmat20.bin"


class Cell(NamedTuple):
    task: str  # triangles, cliques, matching, near-cliques, motifs, maximal or fsm
    graph: Path
    #: k, a pattern, nothing, or support and edges.
    query: tuple[Any, ...]

    @property
    def arguments(self) -> list[str]:
        line = {
            "cliques": "clique --k {}",
            "triangles": "clique --k {}",
            "near-cliques": "match --pattern {}",
            "matching": "match --pattern {}",
            "motifs": "motifs --k {}",
            "maximal": "clique --maximal",
            "fsm": "fsm --support {} --max-edges {}",
        }[self.task]
        return line.format(*self.query).split()

    @property
    def name(self) -> str:
        return f"{' '.join(self.arguments)} {self.graph.name.split('.')[0]}"

    def answer_in(self, fields: dict[str, Any]) -> Any:
        """dumato's JSON in the form that peers and references give: a count or a sorted list."""
        if self.task == "motifs":
            return sorted(motif["count"] for motif in fields["motifs"] if motif["count"])
        if self.task == "fsm":
            largest = (p for p in fields["patterns"] if len(p["edges"].split()) == self.query[1])
            return sorted(pattern["support"] for pattern in largest)
        return fields["count"]


@functools.lru_cache(maxsize=8)
def graph_of(path: Path) -> dumato.Graph:
    return dumato.rmat(20, 16, seed=1) if path.name == _RMAT else dumato.load(path)


def real_cells(folder: Path, generated: Path) -> Iterator[Cell]:
    three = (_ASTRO, _WIKI, _ENRON)
    for path in (folder / _DBLP, folder / _MICO, folder / _DDI, generated / _RMAT):
        yield Cell("triangles", path, (3,))
    for name, k in itertools.product((_DBLP, _MICO), (4, 8)):
        yield Cell("cliques", folder / name, (k,))
    for name, k in itertools.product((*three, _GITHUB, _FACEBOOK), (4, 6, 8, 12)):
        if (name, k) != (_FACEBOOK, 12):
            yield Cell("cliques", folder / name, (k,))
    for name, pattern in itertools.product(three, PATTERNS):
        yield Cell("matching", folder / name, (pattern,))
    for name, size in itertools.product((_ASTRO, _DBLP), range(4, 14)):
        yield Cell("near-cliques", folder / name, (f"q{size}",))
    for k, names in ((4, (*three, _GITHUB, _FACEBOOK, _DBLP, _MICO)), (5, (*three, _DBLP))):
        yield from (Cell("motifs", folder / name, (k,)) for name in names)
    yield from (Cell("motifs", folder / _CITESEER, (k,)) for k in (6, 7, 8))
    yield from (Cell("maximal", folder / name, ()) for name in (*three, _GITHUB, _DBLP, _MICO))
    yield from (Cell("fsm", folder / "citeseer.lg", query) for query in ((100, 4), (200, 5)))


def generated_cells(folder: Path) -> Iterator[Cell]:
    """Small enough for a plain enumeration to check each count."""
    skewed, uniform, labelled = (folder / f"{name}.bin" for name in ("rmat", "gnp", "labelled"))
    dumato.save(dumato.rmat(11, 6, seed=1), skewed)
    dumato.save(dumato.gnp(1000, 0.05, seed=1), uniform)
    sparse = dumato.gnp(3000, 0.001, seed=1)
    dumato.save(dumato.load(sparse, labels={v: v % 3 for v in range(3000)}), labelled)
    for path in (skewed, uniform):
        yield from (Cell("cliques", path, (k,)) for k in (4, 6, 8))
        yield from (Cell("matching", path, (pattern,)) for pattern in PATTERNS)
        yield from (Cell("motifs", path, (k,)) for k in (4, 5))
        yield Cell("maximal", path, ())
    yield Cell("fsm", labelled, (200, 3))


def _published(graph: Path) -> dict[str, Any]:
    answers: dict[str, Any] = {}
    for path in map(graph.with_name, ("expected.json", "expected-more.json")):
        own = json.loads(path.read_text()).get(graph.name, {}) if path.exists() else {}
        for key, value in own.items():
            answers[key] = answers.get(key, {}) | value if isinstance(value, dict) else value
    return answers


def is_right(cell: Cell, fields: dict[str, Any]) -> bool:
    """By the published answers beside the graph, or else by a search that shares no formula."""
    answers, found = _published(cell.graph), cell.answer_in(fields)
    if cell.task == "maximal" and "maximal_total" in answers:
        return bool(found == answers["maximal_total"])
    if not answers or (cell.task == "motifs" and "motifs" not in answers):
        return bool(found == _enumerated(cell, fields))
    if cell.task == "maximal":
        return bool(fields["sizes"] == answers["maximal_cliques"])
    if cell.task == "fsm":
        return bool(found == answers["fsm_supports_at_least_{}_with_{}_edges".format(*cell.query)])
    key = str(cell.query[0])
    if cell.task != "motifs":
        return bool(found == answers["match" if "match" in cell.arguments else "cliques"][key])
    if key not in answers["motifs"]:
        totals = answers[f"motif_totals_k{key}"]
        summary = [sum(found), len(found), found[::-1][: len(totals["largest_counts"])]]
        return summary == [totals["total"], totals["motifs_present"], totals["largest_counts"]]
    ours, theirs = (
        {dumato.Pattern(motif["edges"]): motif["count"] for motif in motifs if motif["count"]}
        for motifs in (fields["motifs"], answers["motifs"][key])
    )
    return ours == theirs


@functools.cache
def _oblivious_motifs(path: Path, k: int) -> dict[dumato.Pattern, int]:
    return dumato.count_motifs(graph_of(path), k, method="oblivious")


def _enumerated(cell: Cell, fields: dict[str, Any]) -> Any:
    graph = graph_of(cell.graph)
    if cell.task == "triangles":
        return dumato.count_cliques(graph, 3, method="pivot")
    if cell.task == "motifs" and graph.edges > 10**5 and cell.query[0] > 4:
        return sorted(filter(None, dumato.count_motifs(graph, 5, method="aware").values()))
    if cell.task == "cliques":
        return dumato.count_cliques(graph, cell.query[0], method="enumerate")
    if cell.task == "motifs":
        return sorted(filter(None, _oblivious_motifs(cell.graph, *cell.query).values()))
    if cell.task == "matching":
        pattern = dumato.Pattern(cell.query[0])
        if pattern.size > 5:
            return dumato.Program(pattern=pattern).count(graph)
        motifs = _oblivious_motifs(cell.graph, pattern.size).items()
        return sum(n * dumato.Program(pattern=pattern).count(motif.edges) for motif, n in motifs)
    if cell.task == "maximal":
        return _maximal_by_enumeration(graph)
    largest = (p for p in fields["patterns"] if len(p["edges"].split()) == cell.query[1])
    return sorted(_support_by_listing(graph, dumato.Pattern(p["pattern"])) for p in largest)


def _maximal_by_enumeration(graph: dumato.Graph) -> int:
    """A clique is maximal if it is not a larger one less a vertex."""
    maximal, smaller = 0, graph.vertices
    for k in itertools.count(2):
        cliques = np.sort(np.vstack([np.empty((0, k), int), *dumato.iter_cliques(graph, k)]))
        faces = np.vstack([np.delete(cliques, column, axis=1) for column in range(k)])
        maximal, smaller = maximal + smaller - len(np.unique(faces, axis=0)), len(cliques)
        if not smaller:
            break
    return maximal


def _support_by_listing(graph: dumato.Graph, pattern: dumato.Pattern) -> int:
    rows, edges = np.vstack(list(dumato.iter_matches(graph, pattern))), set(pattern.edges)
    images: Counter[tuple[int, int]] = Counter()
    for order in itertools.permutations(range(pattern.size)):
        keeps_edges = {tuple(sorted((order[u], order[v]))) for u, v in edges} == edges
        if keeps_edges and tuple(pattern.labels[v] for v in order) == pattern.labels:
            images.update((v, x) for v in order for x in rows[:, order[v]].tolist())
    return min(Counter(v for v, _ in images).values())
