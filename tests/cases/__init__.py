"""What a case of tests/searches.py is. Each module here has the `CASES` of one kind of search."""

import csv
import functools
from collections.abc import Callable
from typing import NamedTuple

from tests import oracles


class Case(NamedTuple):
    kernel: str
    #: From a loaded graph, a folder for output and the options, to the answer.
    run: Callable
    #: From the NetworkX graph to the same.
    oracle: Callable
    density: float = 0.45
    vertices: int = 13
    #: A hub outweighs the other roots, so that they share a few long jobs.
    has_hub: bool = False
    #: From a seed to the NetworkX graph, if a plain random one will not do.
    make: Callable | None = None
    #: From the NetworkX graph to the loaded one.
    load: Callable = oracles.loaded


def read_rows(path):
    with open(path, newline="") as file:
        return [tuple(int(cell) for cell in row if cell) for row in list(csv.reader(file))[1:]]


def _sets(path):
    return sorted(tuple(sorted(row)) for row in read_rows(path))


def listed(write, read=_sets):
    def run(graph, folder, **options):
        write(graph, folder / "rows.csv", **options)
        return read(folder / "rows.csv")

    return run


def call(function, *arguments, then=lambda answer: answer, **keywords):
    return lambda graph, _, **options: then(function(graph, *arguments, **keywords, **options))


@functools.cache
def case_graph(vertices, density, has_hub, seed):
    graph = oracles.random_graph(vertices, density, seed, "ab")
    graph.nodes[0]["label"], graph.nodes[1]["label"] = "ab"
    graph.add_edges_from((0, v) for v in range(1, vertices * has_hub))
    return graph
