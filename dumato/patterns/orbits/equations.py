"""The derived equations, as the searches read them from the shipped file."""

import functools
import gzip
import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from dumato.errors import MachineError
from dumato.files import shipped

FILE_NAME = "equations-v1.json.gz"

#: What a count is kept for. Each is also the number of roots of the graphs that are counted.
TOTAL, VERTEX, EDGE = range(3)
#: The most vertices of a graph that there are equations for.
LARGEST = {TOTAL: 6, VERTEX: 6, EDGE: 5}

#: The kinds of table in a term of `walks`; see kernels/orbits/walks.cu.
PIN, WEIGHT, SPREAD, PRODUCT, SUM = range(5)
#: In place of a part, in a product of `triangles`: the triangle's number of apexes.
APEX_COUNT = -1

#: (column, coefficient), for those that are not 0.
Row = tuple[tuple[int, int], ...]
#: (vertices of a skeleton, earlier part that is their weight)
Weights = Sequence[tuple[tuple[int, ...], int]]


class Part(NamedTuple):
    """One count for the graph, for each vertex, or for each direction of each edge.

    The `recipe` depends on the kernel:
    - `host`: the size of the skeleton, a vertex or an edge.
    - `triangles`: whether the count goes to the apexes, what to divide it by, and the products as
      (direction, column that gets it, factors as (column, part, direction), coefficient).
    - `walks`: terms as (coefficient, (loops, sums)).
    - any other: the role's number in the kernel, and what to multiply and divide its tally by.
    """

    roots: int
    #: Of the skeleton, and with all that hangs on it.
    size: int
    vertices: int
    is_symmetric: bool
    weights: Weights
    kernel: str
    recipe: Any


class Equations(NamedTuple):
    """For all connected graphs of up to k vertices with some number of roots."""

    parts: tuple[Part, ...]
    #: Each graph as (size, code) of its `Rooted` class, in the order of the columns that users get.
    graphs: tuple[tuple[int, int], ...]
    automorphisms: tuple[int, ...]
    #: For each graph, its one-to-one maps and its induced ones, as sums of parts.
    plain: tuple[Row, ...]
    induced: tuple[Row, ...]


def _tuples(value: Any) -> Any:
    return tuple([_tuples(item) if type(item) is list else item for item in value])


def pack_equations(tables: dict[tuple[int, int], Equations]) -> bytes:
    """A line of `roots k JSON` for each table. The small ones are first, and so read soonest."""
    lines = [f"{roots} {k} {json.dumps(table)}\n" for (roots, k), table in tables.items()]
    return gzip.compress("".join(sorted(lines, key=len)).encode(), mtime=0)


@functools.cache
def load_equations(roots: int, k: int) -> Equations:
    path, start = shipped("dictionaries") / FILE_NAME, f"{roots} {k} ".encode()
    try:
        with gzip.open(path) as lines:
            line = next(line for line in lines if line.startswith(start))
    except (OSError, EOFError, StopIteration, zlib.error):
        raise MachineError(f"{path} is missing or damaged; install dumato again") from None
    parts, *rest = json.loads(line[len(start) :])
    return Equations(tuple(Part(*_tuples(part)) for part in parts), *rest)
