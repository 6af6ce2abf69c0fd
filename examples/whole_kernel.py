"""Run the kernel in diamonds.cu: python examples/whole_kernel.py [GRAPH]"""

import sys
from pathlib import Path

import dumato

here = Path(__file__).parent
graph = dumato.load(sys.argv[1] if len(sys.argv) > 1 else here / "les-miserables.csv")
diamonds = dumato.Program(4, kernel=here / "diamonds.cu")
print(diamonds.count(graph), "diamonds, such as")
print(*next(diamonds.iterate(graph, limit=1))[0])
