"""Core numbers."""

from collections.abc import Hashable
from typing import Unpack

from dumato.graph.ordering import peeling
from dumato.io.loading import GraphSource, load
from dumato.runtime.options import Options
from dumato.runtime.session import Session


def core_numbers(graph: GraphSource, **options: Unpack[Options]) -> dict[Hashable, int]:
    """Each vertex's core number; the largest is the degeneracy.

    >>> core_numbers([(0, 1), (1, 2), (0, 2), (2, 3)])
    {0: 2, 1: 2, 2: 2, 3: 1}
    """
    loaded = load(graph)
    with Session(loaded, {"task": "cores"}, options) as session:
        cores = session.order(peeling, on_device=True).cores
        return dict(zip(loaded.ids.tolist(), cores.tolist(), strict=True))
