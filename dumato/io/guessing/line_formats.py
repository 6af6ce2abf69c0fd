"""Formats that start like an edge list, and are told by how their lines fit together."""

import itertools
import re
from collections.abc import Callable

from dumato.io.text.table import is_number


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


def _lists_neighbors(lines: list[str]) -> bool:
    """Whether the lines make loops or repeats as edges, and none as neighbours of their heads."""
    head, links, rows = "", [], []
    for line in filter(None, lines[:2000]):
        if line.startswith("#"):
            head = line[1:].strip()
        else:
            links.append(frozenset((head, line.split()[0])))
            rows.append(frozenset(line.split()))
    as_links, as_rows = ({pair for pair in pairs if len(pair) == 2} for pairs in (links, rows))
    return len(as_rows) < len(as_links) == len(links)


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
    are_weights = are_weights or (is_grouped and _lists_neighbors(lines))
    return all(len(row) == 1 for row in rows) or (is_grouped and are_weights)


def _is_multiline(lines: list[str], content: list[str], is_expected: bool) -> bool:
    """Each line of "vertex degree" is followed by so many of "neighbour {attributes}"."""
    rest, evidence = iter(content), 0
    for line in rest:
        if not (degree := re.fullmatch(r".*\s(\d{1,9})", line)):
            return False
        group = list(itertools.islice(rest, int(degree[1])))
        bare = [neighbor for neighbor in group if not neighbor.endswith("}")]
        if any(re.search(r"[\s,;|]", neighbor) for neighbor in bare):
            return False
        evidence += 2 * (len(group) - len(bare)) + len(bare) * (len(group) == int(degree[1]))
    return evidence >= 2  # one bare word is more likely a damaged edge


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
        and not any(re.search('[",|]', line) for line in content)
    )


#: Each test gets the first lines, those of them that are neither blank nor comments, and whether
#: the extension is the format's.
LINE_FORMATS: dict[str, Callable[[list[str], list[str], bool], bool]] = {
    "graph6": _is_graph6,
    "lad": _is_lad,
    "tgf": _is_tgf,
    "lgl": _is_lgl,
    "multiline": _is_multiline,
    "sif": _is_sif,
}
