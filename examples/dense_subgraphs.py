"""Connected subgraphs with 80% of all possible edges: python examples/dense_subgraphs.py [GRAPH]"""

import sys
from pathlib import Path

import dumato

# An edge that is missing stays missing as the subgraph grows, so the search can give up early.
DENSE_ENOUGH = """
    const int missing = s.size * (s.size - 1) / 2 - s.edges();
    const int possible = s.k * (s.k - 1) / 2;
    return possible - missing >= args.density * possible;
"""

graph = dumato.load(
    sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent / "les-miserables.csv"
)
dense = dumato.Program(5, filter=DENSE_ENOUGH, arguments={"density": 0.8})
for motif, count in dense.count_by_pattern(graph).items():
    print(count, motif.name or motif)
