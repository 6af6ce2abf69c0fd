"""Times NetworKit's best predicted links on ./edges.npy: VERTICES THREADS MEASURE TOP.

Prints the seconds and the scores.
"""

import heapq
import operator
import sys
import time

import networkit
import numpy as np

INDICES = {
    "common": "CommonNeighborsIndex",
    "jaccard": "JaccardIndex",
    "adamic-adar": "AdamicAdarIndex",
    "resource-allocation": "ResourceAllocationIndex",
}

if __name__ == "__main__":
    vertices, threads, measure, top = sys.argv[1:]
    networkit.setNumberOfThreads(int(threads))
    graph, links = networkit.Graph(int(vertices)), networkit.linkprediction
    for u, v in np.load("edges.npy").tolist():
        graph.addEdge(u, v)
    graph.sortEdges()
    start = time.perf_counter()
    # Only pairs with a common neighbour can score, and this is far quicker than `runAll`.
    candidates = links.MissingLinksFinder(graph).findAtDistance(2)
    scored = getattr(links, INDICES[measure])(graph).runOn(candidates)
    best = heapq.nlargest(int(top), map(operator.itemgetter(1), scored))
    print(time.perf_counter() - start, *best)
