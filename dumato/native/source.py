"""One flattened text per kernel.

CuPy's cache ignores the contents of included headers, so every compiler gets a single source.
`#line` markers keep diagnostics pointing at the original files.
"""

import functools
import re

from dumato.errors import InputError
from dumato.files import shipped

_INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')

#: Checkpoints and users' kernels may still name these files as they were, with no folder.
_MOVED = {
    "types.cuh": "warp/types.cuh",
    "warp.cuh": "warp/warp.cuh",
    "primitives.cuh": "sets/primitives.cuh",
    "sets.cuh": "sets/sets.cuh",
    "bitsets.cuh": "sets/bitsets.cuh",
    "local_graph.cuh": "sets/local_graph.cuh",
    "cursor.cuh": "engine/cursor.cuh",
    "te.cuh": "engine/te.cuh",
    "tally.cuh": "engine/tally.cuh",
    "dictionary.cuh": "engine/dictionary.cuh",
    "pivoting.cuh": "cliques/pivoting.cuh",
    "pivot_counting.cuh": "cliques/pivot_counting.cuh",
    "match.cu": "matching/match.cu",
    "domains.cu": "matching/domains.cu",
    "motifs.cu": "motifs/motifs.cu",
    "frontier.cuh": "motifs/frontier.cuh",
    "triples.cuh": "motifs/triples.cuh",
    "guided.cu": "programs/guided.cu",
    "oblivious.cu": "programs/oblivious.cu",
    "clique_enumerate.cu": "cliques/enumerate.cu",
    "clique_pivot.cu": "cliques/pivot.cu",
    "clique_per_vertex.cu": "cliques/per_vertex.cu",
    "clique_maximal.cu": "cliques/maximal.cu",
}


def current_name(name: str) -> str:
    """Where a file of kernels/ is now, given any name that it has had."""
    return _MOVED.get(name, name)


@functools.cache
def read_kernel_file(name: str) -> str:
    """The text of a file below kernels/."""
    try:
        return (shipped("kernels") / name).read_text(encoding="utf-8")
    except OSError:
        raise InputError(f'dumato has no kernel header named "{name}"') from None


def flatten(name: str, text: str | None = None, generated: dict[str, str] | None = None) -> str:
    """Inline the quoted includes of kernels/`name`, or of `text` under that name, once each.

    Include paths are relative to kernels/; `generated` adds headers that exist only in memory.
    A header is inlined where it is first named, so it must not first be named in a dead `#if`.
    """
    in_memory = dict(generated or {})
    if text is not None:
        in_memory[name] = text
    seen: set[str] = set()
    lines: list[str] = []

    def inline(file: str) -> None:
        seen.add(file)
        lines.append(f'#line 1 "{file}"')
        content = in_memory[file] if file in in_memory else read_kernel_file(file)
        for number, line in enumerate(content.split("\n"), 1):
            include = _INCLUDE.match(line) if "include" in line else None
            if include and (included := current_name(include[1])) not in seen:
                inline(included)
                lines.append(f'#line {number + 1} "{file}"')
            elif include or line == "#pragma once":
                lines.append("")
            else:
                lines.append(line)
                if line.startswith(("#el", "#endif")):
                    # Markers inside a skipped branch are skipped with it.
                    lines.append(f'#line {number + 1} "{file}"')

    inline(name)
    return "\n".join(lines) + "\n"
