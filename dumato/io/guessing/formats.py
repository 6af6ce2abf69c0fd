"""Telling a file's format from its first bytes, and from its extension where they leave doubt."""

import re

from dumato.io.formats import format_of_extension
from dumato.io.source import Source

_NOT_GRAPHS = {
    r"<!doctype html|<html": "it is a web page; the download probably failed",
    r"version https://git-lfs": "it is a Git LFS pointer; fetch the file with `git lfs pull`",
    r'\{\s*("|\Z)|\[\s*[\[{]': "dumato does not read JSON; save the graph as CSV or GraphML",
    r"dl[\s,]+(n|nr|nm|format)\s*=|dl\n": "dumato does not read UCINET's DL; export it for Pajek",
    r"leda\.graph": "dumato does not read LEDA's format; save it as GML",
    r"\(tlp ": "dumato does not read Tulip's format; export it as GML",
    r"\*node (data|properties)": "dumato does not read NetDraw's VNA; export it for Pajek",
    r"\*nodes\b": "dumato does not read Network Workbench's NWB; export it for Pajek",
    r"(/[*/].*\n)*(strict\s+)?(di)?graph\b.*\{": "dumato does not read DOT; save it as GraphML",
}
#: How the text starts, once comments are gone.
_OPENINGS = {
    "graphml": r"<(?s:.*)<graphml|<graphml",
    "gexf": r"<(?s:.*)<gexf|<gexf",
    "gml": r"((creator|version)\b.*\n)*graph\s*\[",
    "pajek": r"\*(vertices\s+\d|network\b|description\b)"
    r"|\*(partition|vector|permutation|cluster)\b.*\n\*vertices",
    "gdf": r"nodedef>|edgedef>",
    "graph6": r">>(graph|digraph|sparse)6<<",
    "dimacs": r"(c\b.*\n)*p\s+[a-z]+\s+\d+\s+\d+\n",
    "lg": r"t\s+(#.*|\d+\s+\d+)\n(v\s|\Z)|t\b.*\nv\s+\d+\s+\S"
    r"|(v\s+\d+\s+\S.*\n)+e\s|(v\s+\d+\s+\S.*\n){99}",
    "adjlist": r"(\d+:([ \t].*)?\n)+\Z",
}


def _binary_format(source: Source) -> str | None:
    head = source.head
    if head.startswith(b"\x89DUMATO") or (head and b"\x89DUMATO".startswith(head)):
        return "bin"
    if source.is_workbook:
        return "xlsx"
    if head.startswith((b"PAR1\x15", b"ARROW1\0")):
        return "parquet"
    if head.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return "npz"
    if source.inner_name.endswith(".meta.txt"):
        return "graphminer"
    hint = format_of_extension(source.suffix)
    return hint if hint in ("bin", "sg", "npz", "parquet") else None


def _by_opening(source: Source, text: str) -> str | None:
    for opening, cause in _NOT_GRAPHS.items():
        if re.match(opening, text, re.IGNORECASE):
            raise source.error(cause)
    for name, opening in _OPENINGS.items():
        if re.match(opening, text, 0 if name in ("dimacs", "lg") else re.IGNORECASE):
            return name
    if text.startswith("<?xml"):
        raise source.error("it is XML, but neither GraphML nor GEXF")
    return None


def detect_format(source: Source) -> str:
    if name := _binary_format(source):
        return name
    lines = source.head_lines()
    if any(re.match(r"(?i)%*\s*MatrixMarket\s+matrix", line) for line in lines[:20]):
        return "mtx"
    content = [line for line in lines[:1000] if line and not line.startswith(("#", "%"))]
    text = "".join(f"{line[:2000]}\n" for line in content)
    # Most files start with a number, and compiling the patterns takes longer than reading some.
    starts_with_number = text[:1].isdigit() and ":" not in content[0]
    if not starts_with_number and (name := _by_opening(source, text)):
        return name
    hint = format_of_extension(source.suffix) or "edges"
    from dumato.io.guessing.line_formats import LINE_FORMATS  # a .bin needs no text tools

    for name, fits in LINE_FORMATS.items() if content else ():
        if fits(lines, content, name == hint):
            return name
    if re.match(r"\d+\s+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?\n", text):
        from dumato.io.formats.metis import looks_like_metis

        if looks_like_metis(lines, is_expected=hint == "metis"):
            return "metis"
    if hint == "mtx" and re.match(r"\d+[ \t]+\d+[ \t]+\d+\n\d+[ \t]+\d+\n", text):
        return "mtx"
    if hint == "pajek" and re.search(r"(?im)^\*vertices\b", text):
        return hint
    if hint in ("dimacs", "lg") and re.search(r"^[eav]\s+\d+\s+\S", text, re.MULTILINE):
        return hint
    return hint if hint in ("adjlist", "graphml", "gexf", "gml") else "edges"
