"""The usual names of the 13 connected directed graphs of three vertices.

The digits count the mutual, the one-way and the absent pairs. The letter is for down, up, cyclic
or transitive.
"""

_ARCS = {
    "021D": "01 02",
    "021C": "01 20",
    "021U": "01 21",
    "111U": "01 02 10",
    "111D": "01 10 20",
    "030T": "01 02 12",
    "030C": "01 12 20",
    "201": "01 02 10 20",
    "120U": "01 02 10 12",
    "120C": "01 02 10 21",
    "120D": "01 10 20 21",
    "210": "01 02 10 12 20",
    "300": "01 02 10 12 20 21",
}

#: Each triad's arcs, as (tail, head).
TRIADS = {
    name: [(int(tail), int(head)) for tail, head in map(tuple, arcs.split())]
    for name, arcs in _ARCS.items()
}
