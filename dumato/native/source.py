"""One flattened text per kernel.

CuPy's cache ignores the contents of included headers, so every compiler gets a single source.
`#line` markers keep diagnostics pointing at the original files.
"""

import functools
import re

from dumato.errors import InputError
from dumato.files import shipped

_INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')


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
            if include and include[1] not in seen:
                inline(include[1])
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
