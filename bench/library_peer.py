"""Times a Python library on ./edges.npy: LIBRARY VERTICES THREADS [K].

With K it counts motifs, and else lists maximal cliques. Prints the seconds and the counts.
"""

import importlib
import sys
import time
from collections.abc import Callable

import numpy as np


def prepared(name: str, vertices: int, threads: int, k: int = 0) -> Callable[[], list[int]]:
    library, edges = importlib.import_module(name), np.load("edges.npy").tolist()
    if name == "igraph":
        graph = library.Graph(vertices, edges)
        if k:
            return lambda: [int(count) for count in graph.motifs_randesu(k) if count > 0]
        return lambda: [len(graph.maximal_cliques())]
    if name == "networkx":
        graph = library.empty_graph(vertices)
        graph.add_edges_from(edges)
        return lambda: [sum(1 for _ in library.find_cliques(graph))]
    library.setNumberOfThreads(threads)
    graph = library.Graph(vertices)
    for u, v in edges:
        graph.addEdge(u, v)
    return lambda: [len(library.clique.MaximalCliques(graph).run().getCliques())]


if __name__ == "__main__":
    search = prepared(sys.argv[1], *map(int, sys.argv[2:]))
    start = time.perf_counter()
    counts = search()
    print(time.perf_counter() - start, *counts)
