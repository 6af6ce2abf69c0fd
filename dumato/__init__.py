"""Exact subgraph enumeration on GPUs and CPUs.

>>> import dumato
>>> dumato.count_cliques([(0, 1), (1, 2), (0, 2), (2, 3)], 3)
1
"""

import importlib
from typing import TYPE_CHECKING, Any

from dumato.version import __version__ as __version__

# Each name is imported when first used, so that a command loads only the modules of its task.
_NAMES = {
    "errors": "DumatoError InputError MachineError CompileError KernelError TimeLimitError",
    "graph.graph": "Graph",
    "io.loading": "load",
    "io.writing": "save",
    "graph.generators": "rmat gnp",
    "patterns.pattern": "Pattern read_patterns",
    "patterns.drawing": "plot_motifs plot_significance",
    "runtime.donation": "Balance",
    "runtime.stats": "Progress",
    "mining.cliques": (
        "count_cliques count_all_cliques count_cliques_per_vertex iter_cliques write_cliques"
    ),
    "mining.maximal": "count_maximal_cliques iter_maximal_cliques write_maximal_cliques",
    "mining.maximum": "maximum_clique",
    "mining.stars": "count_clique_stars iter_clique_stars write_clique_stars",
    "mining.similarity.pairs": "similar_pairs count_similar_pairs write_similar_pairs",
    "mining.similarity.communities": "communities",
    "mining.cores": "core_numbers",
    "mining.matching": (
        "count_matches count_matches_per_vertex has_match iter_matches write_matches explain_match"
    ),
    "mining.motifs": "count_motifs",
    "mining.significance": "motif_significance",
    "mining.orbits": "count_orbits count_edge_orbits edge_ids",
    "patterns.orbits.correlation": "orbit_correlations plot_orbits",
    "mining.frequent": "frequent_subgraphs",
    "mining.custom": "Program",
    "diagnosis": "doctor",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from dumato.diagnosis import doctor as doctor
    from dumato.errors import CompileError as CompileError
    from dumato.errors import DumatoError as DumatoError
    from dumato.errors import InputError as InputError
    from dumato.errors import KernelError as KernelError
    from dumato.errors import MachineError as MachineError
    from dumato.errors import TimeLimitError as TimeLimitError
    from dumato.graph.generators import gnp as gnp
    from dumato.graph.generators import rmat as rmat
    from dumato.graph.graph import Graph as Graph
    from dumato.io.loading import load as load
    from dumato.io.writing import save as save
    from dumato.mining.cliques import count_all_cliques as count_all_cliques
    from dumato.mining.cliques import count_cliques as count_cliques
    from dumato.mining.cliques import count_cliques_per_vertex as count_cliques_per_vertex
    from dumato.mining.cliques import iter_cliques as iter_cliques
    from dumato.mining.cliques import write_cliques as write_cliques
    from dumato.mining.cores import core_numbers as core_numbers
    from dumato.mining.custom import Program as Program
    from dumato.mining.frequent import frequent_subgraphs as frequent_subgraphs
    from dumato.mining.matching import count_matches as count_matches
    from dumato.mining.matching import count_matches_per_vertex as count_matches_per_vertex
    from dumato.mining.matching import explain_match as explain_match
    from dumato.mining.matching import has_match as has_match
    from dumato.mining.matching import iter_matches as iter_matches
    from dumato.mining.matching import write_matches as write_matches
    from dumato.mining.maximal import count_maximal_cliques as count_maximal_cliques
    from dumato.mining.maximal import iter_maximal_cliques as iter_maximal_cliques
    from dumato.mining.maximal import write_maximal_cliques as write_maximal_cliques
    from dumato.mining.maximum import maximum_clique as maximum_clique
    from dumato.mining.motifs import count_motifs as count_motifs
    from dumato.mining.orbits import count_edge_orbits as count_edge_orbits
    from dumato.mining.orbits import count_orbits as count_orbits
    from dumato.mining.orbits import edge_ids as edge_ids
    from dumato.mining.significance import motif_significance as motif_significance
    from dumato.mining.similarity.communities import communities as communities
    from dumato.mining.similarity.pairs import count_similar_pairs as count_similar_pairs
    from dumato.mining.similarity.pairs import similar_pairs as similar_pairs
    from dumato.mining.similarity.pairs import write_similar_pairs as write_similar_pairs
    from dumato.mining.stars import count_clique_stars as count_clique_stars
    from dumato.mining.stars import iter_clique_stars as iter_clique_stars
    from dumato.mining.stars import write_clique_stars as write_clique_stars
    from dumato.patterns.drawing import plot_motifs as plot_motifs
    from dumato.patterns.drawing import plot_significance as plot_significance
    from dumato.patterns.orbits.correlation import orbit_correlations as orbit_correlations
    from dumato.patterns.orbits.correlation import plot_orbits as plot_orbits
    from dumato.patterns.pattern import Pattern as Pattern
    from dumato.patterns.pattern import read_patterns as read_patterns
    from dumato.runtime.donation import Balance as Balance
    from dumato.runtime.stats import Progress as Progress
else:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'dumato' has no attribute {name!r}")
        return getattr(importlib.import_module(f"dumato.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
