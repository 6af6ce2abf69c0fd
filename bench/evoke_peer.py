"""Times EVOKE, from PyPI's orbitsi, on ./offsets.npy and ./neighbors.npy: K.

Prints the seconds of its non-induced counts, and each induced orbit's sum.
"""

import importlib
import sys
import time

import numpy as np

if __name__ == "__main__":
    counter = importlib.import_module("orbitsi.orbit").EVOKEOrbitCounter(None)
    offsets, neighbors = np.load("offsets.npy"), np.load("neighbors.npy").astype(np.int64)
    start = time.perf_counter()
    counts = counter.count_csr(offsets, neighbors, int(sys.argv[1]))
    seconds = time.perf_counter() - start
    print(seconds, *counter.converter.noninduced_to_induced(counts).sum(axis=0))
