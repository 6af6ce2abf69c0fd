"""Telling a file's format from its first bytes, and from its extension where they leave doubt."""

import re

from dumato.io.formats import FORMATS, format_of_extension
from dumato.io.source import Source

_NOT_GRAPHS = {
    r"<!doctype html|<html": "it is a web page; the download probably failed",
    r"version https://git-lfs": "it is a Git LFS pointer; fetch the file with `git lfs pull`",
    r'\{\s*("|\Z)|\[\s*[\[{]': "dumato does not read JSON; save the graph as CSV or GraphML",
    r"(strict\s+)?(di)?graph\b[^\n]*\{": "dumato does not read DOT; save it as CSV or GraphML",
}
#: How the text starts, once comments are gone.
_OPENINGS = {
    "graphml": r"<(?s:.*)<graphml|<graphml",
    "gexf": r"<(?s:.*)<gexf|<gexf",
    "gml": r"((creator|version)\b.*\n)*graph\s*\[",
    "pajek": r"\*(vertices\s+\d|network\b)",
    "dimacs": r"(c\b.*\n)*p\s+[a-z]+\s+\d+\s+\d+\n",
    "lg": r"t\s+(#.*|\d+\s+\d+)\n(v\s|\Z)|t\b.*\nv\s+\d+\s+\S"
    r"|(v\s+\d+\s+\S.*\n)+e\s|(v\s+\d+\s+\S.*\n){99}",
    "adjlist": r"(\d+:([ \t].*)?\n)+\Z",
}


def _binary_format(source: Source) -> str | None:
    head = source.head
    if head.startswith(b"\x89DUMATO") or (head and b"\x89DUMATO".startswith(head)):
        return "bin"
    if head.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return "npz"
    if source.inner_name.endswith(".meta.txt"):
        return "graphminer"
    return {".bin": "bin", ".sg": "sg", ".npz": "npz"}.get(source.suffix)


def detect_format(source: Source) -> str:
    if name := _binary_format(source):
        return name
    lines = source.head_lines()
    if any(re.match(r"(?i)%*\s*MatrixMarket\s+matrix", line) for line in lines[:20]):
        return "mtx"
    content = [line for line in lines[:1000] if line and not line.startswith(("#", "%"))]
    text = "".join(f"{line[:2000]}\n" for line in content)
    for opening, cause in _NOT_GRAPHS.items():
        if re.match(opening, text, re.IGNORECASE):
            raise source.error(cause)
    for name, opening in _OPENINGS.items():
        if re.match(opening, text, 0 if name in ("dimacs", "lg") else re.IGNORECASE):
            return name
    if text.startswith("<?xml"):
        raise source.error("it is XML, but neither GraphML nor GEXF")
    hint = format_of_extension(source.suffix) or "edges"
    if re.match(r"\d+\s+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?\n", text):
        from dumato.io.formats.metis import looks_like_metis

        if looks_like_metis(lines, is_expected=hint == "metis"):
            return "metis"
    if hint == "mtx" and re.match(r"\d+[ \t]+\d+[ \t]+\d+\n\d+[ \t]+\d+\n", text):
        return "mtx"
    if hint in ("dimacs", "lg") and re.search(r"^[eav]\s+\d+\s+\S", text, re.MULTILINE):
        return hint
    return (
        hint
        if hint == "adjlist" or (FORMATS[hint].module == "markup" and hint != "pajek")
        else "edges"
    )
