"""The `Args` that the shared kernel headers read, sized for the worst case."""

from typing import TYPE_CHECKING

import numpy as np

from dumato.backends.abi import Field, Fixed, Scratch, record
from dumato.graph.ordering import OrderedGraph
from dumato.runtime.search import Roots, span_table
from dumato.runtime.session import Session

if TYPE_CHECKING:
    from dumato.patterns.dictionary import Dictionary

_KEPT_GRAPH = record("KeptGraph", root="i4", rows="i4", words="i4", filled="i4", steps="u4")
_PIVOT_FRAME = record("PivotFrame", pivot="i4", held="i4", pivots="i4")


def words_for(bits: int) -> int:
    return -(-bits // 64)


def specialising(session: Session) -> type[int]:
    """The type of an argument that selects code. Code that a run never reaches costs a GPU
    registers, while a CPU would rather compile once."""
    return int if session.has_dense_scratch else Fixed


def vertex_roots(graph: OrderedGraph, first: int = 0, end: int | None = None) -> Roots:
    return Roots(first, graph.vertices if end is None else end, graph.work_before)


def graph_args(graph: OrderedGraph) -> dict[str, Field]:
    return {"offsets": graph.offsets, "neighbors": graph.neighbors, "earlier": graph.earlier}


def index_args(graph: OrderedGraph) -> dict[str, Field]:
    """For `VertexIndex` in sets/sets.cuh."""
    return {"index": Scratch(np.uint32, graph.vertices, dense=True)}


def te_args(k: int, extensions: int, *, cached: bool = False) -> dict[str, Field]:
    """For engine/te.cuh, where no traversal has more than `extensions`: the paper's Table 1."""
    return {
        "tr": Scratch(np.int32, k),
        "ext": Scratch(np.int32, extensions, rows=k),
        "ext_sets": span_table(k),
        "cache": Scratch(np.int32, extensions, rows=k if cached else 0),
        "cache_sizes": Scratch(np.int32, k),
    }


def local_graph_args(
    graph: OrderedGraph, words: int, *, for_hubs: bool = False
) -> dict[str, Field]:
    """For sets/local_graph.cuh, where no bit matrix has more than `words`."""
    return index_args(graph) | {
        "local_rows": Scratch(np.uint64, words, for_hubs=for_hubs),
        "local_graph": Scratch(_KEPT_GRAPH, 1),
    }


def neighborhood_args(graph: OrderedGraph) -> dict[str, Field]:
    """For `build_neighborhood` in engine/local_build.cuh."""
    words = (graph.degrees - graph.earlier + 63) // 64
    most = int((words * graph.degrees.astype(np.int64)).max(initial=0))
    return local_graph_args(graph, most, for_hubs=True)


def pivot_tree_args(candidates: int, above: int = 0) -> dict[str, Field]:
    """For cliques/pivoting.cuh, where no root has more than `candidates`, one a level, and a tree
    starts so many levels down."""
    levels = above + candidates + 2
    return {
        "sets": Scratch(np.uint64, levels * words_for(candidates), rows=2),
        "frames": Scratch(_PIVOT_FRAME, levels),
    }


def dictionary_args(tables: "Dictionary") -> dict[str, Field]:
    """For engine/dictionary.cuh."""
    return {
        "classes": tables.classes,
        "permutations": tables.permutations,
        "level_starts": tables.level_starts,
    }
