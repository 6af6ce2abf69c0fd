"""Telling a file's format from its first bytes, and from its extension where they leave doubt."""

import itertools
import re
from collections.abc import Callable

from dumato.io.formats import format_of_extension
from dumato.io.source import Source
from dumato.io.text.table import is_number

_NOT_GRAPHS = {
    r"<!doctype html|<html": "it is a web page; the download probably failed",
    r"version https://git-lfs": "it is a Git LFS pointer; fetch the file with `git lfs pull`",
    r'\{\s*("|\Z)|\[\s*[\[{]': "dumato does not read JSON; save the graph as CSV or GraphML",
    r"dl[\s,]+(n|nr|nm|format)\s*=|dl\n": "dumato does not read UCINET's DL; export it for Pajek",
    r"leda\.graph": "dumato does not read LEDA's format; save it as GML",
    r"\(tlp ": "dumato does not read Tulip's format; export it as GML",
    r"\*node (data|properties)": "dumato does not read NetDraw's VNA; export it for Pajek",
    r"(strict\s+)?(di)?graph\b[^\n]*\{": "dumato does not read DOT; save it as CSV or GraphML",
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


def lad_form(rows: list[list[str]]) -> tuple[int, int] | None:
    """Where each row has its degree, and how many fields a neighbour takes, if they all agree."""
    for at, step in ((0, 1), (1, 1), (1, 2)):
        counts = (divmod(len(row) - at - 1, step) for row in rows)
        if all(
            row[at:][:1] == [str(n)] and not odd for row, (n, odd) in zip(rows, counts, strict=True)
        ):
            return at, step
    return None


def _is_lad(lines: list[str], content: list[str], is_expected: bool) -> bool:
    if not content[0].isdecimal() or len(content[0]) > 11:
        return False
    vertices, rows = int(content[0]), [line.split() for line in content[1:]]
    form = lad_form(rows)
    if is_expected:
        return form is not None or len({len(row) for row in rows}) > 1
    # Lines of "1 x" alone are a star's edges.
    is_star = all(len(row) == 2 for row in rows)
    return form == (0, 1) and not is_star and (len(rows) == vertices or 50 < len(rows) < vertices)


def _is_graph6(lines: list[str], content: list[str], is_expected: bool) -> bool:
    if not (match := re.fullmatch(r"([:&]?)([?-~]+)", content[0])):
        return False
    if is_expected or (match[1] == ":" and len(content) == 1):
        return True
    from dumato.io.formats.graph6 import dense_letters, split_size

    vertices, letters = split_size(match[2])
    needed = dense_letters(vertices, match[1] == "&")
    is_whole = len(letters) == needed or needed > len(letters) > 10_000
    return is_whole and all(re.fullmatch(r"[:&]?[?-~]+", line) for line in content)


def _is_tgf(lines: list[str], content: list[str], is_expected: bool) -> bool:
    """A lone # parts lines with distinct first words from lines that start with two of them."""
    lines = lines[lines.index(content[0]) :]
    if "#" not in lines:
        return is_expected and len({line.split()[0] for line in content}) == len(content) > 200
    mark = lines.index("#")
    above, below = (
        [x.split() for x in part if x and x[0] != "#"] for part in (lines[:mark], lines[mark:])
    )
    keys = {row[0] for row in above}
    are_edges = all(len(row) > 1 and row[1] in keys for row in above)
    are_declared = bool(below) and all(len(row) > 1 and keys >= set(row[:2]) for row in below)
    return is_expected or (len(keys) == len(above) and are_declared and not are_edges)


def _is_lgl(lines: list[str], content: list[str], is_expected: bool) -> bool:
    """Lines of "# vertex" head groups of neighbours, which may have weights."""
    if not re.fullmatch(r"# ?\S+", next(filter(None, lines))):
        return False
    heads = {line[1:].strip() for line in lines[:2000] if line.startswith("#")}
    if is_expected or re.search(r"[\s,;|]", "".join(heads)) or re.search("[,;|]", content[0]):
        return is_expected
    rows = [line.split() for line in content]
    if not all(len(row) == 1 or (len(row) == 2 and is_number(row[1])) for row in rows):
        return False
    # An edge list may be in groups too, but its second column holds ids like its first.
    are_weights = any(row[1:] and not (row[1].isdecimal() and row[0].isdecimal()) for row in rows)
    is_grouped = len(heads) > 1 and not heads.isdisjoint(row[0] for row in rows)
    return all(len(row) == 1 for row in rows) or (is_grouped and are_weights)


def _is_multiline(lines: list[str], content: list[str], is_expected: bool) -> bool:
    """Each line of "vertex degree" is followed by so many of "neighbour {attributes}"."""
    rest, neighbors = iter(content), 0
    for line in rest:
        if not (degree := re.fullmatch(r".*\s(\d{1,9})", line)):
            return False
        for neighbor in itertools.islice(rest, int(degree[1])):
            if not neighbor.endswith("}") and len(neighbor.split()) > 1:
                return False
            neighbors += neighbor.endswith("}")
    return neighbors > 0


def _is_sif(lines: list[str], content: list[str], is_expected: bool) -> bool:
    """Without its extension, SIF differs from a table only if its lines differ in length."""
    if not is_expected and re.match(r"\d+(,|\s+\d)", content[-1]):
        return False
    mark = "\t" if any("\t" in line for line in content) else None
    rows = [line.split(mark) for line in content]
    full = [row for row in rows if len(row) > 1]
    if is_expected:
        return any(len(row) > 2 for row in rows) or not full
    if len(set(map(len, rows))) < 2 or len(full) < 2 or any(len(row) == 2 for row in rows):
        return False
    relations, sources = {row[1] for row in full}, {row[0] for row in full}
    targets = {target for row in full for target in row[2:]}
    further = {target for row in full for target in row[3:]}
    return (
        not any(map(is_number, relations))
        and relations.isdisjoint(sources | targets)
        and 2 * len(relations) <= len(sources | targets)
        and not sources.isdisjoint(further or targets)
        and (bool(further) or len(rows[0]) > 1 or any(len(row) == 1 for row in rows[3:]))
        and not any('"' in line or "," in line for line in content)
    )


#: Formats that are told by how their lines fit together. Each test gets the first lines, those of
#: them that are neither blank nor comments, and whether the extension is the format's.
_STRUCTURES: dict[str, Callable[[list[str], list[str], bool], bool]] = {
    "graph6": _is_graph6,
    "lad": _is_lad,
    "tgf": _is_tgf,
    "lgl": _is_lgl,
    "multiline": _is_multiline,
    "sif": _is_sif,
}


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
    for name, fits in _STRUCTURES.items() if content else ():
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
