"""Which file of an archive is its graph."""

import re
from pathlib import PurePosixPath

from dumato.io.formats import format_of_extension

#: What publishers and file managers put into any archive.
_PAPERWORK = re.compile(
    r"(?i)__MACOSX|(^|/)(\.|readme|licen[cs]e|citing|changelog|release_v|meta\.|ent\.|num-)[^/]*$"
    r"|(^|/)split/|\.(html|md|pdf|bib|py|r|sh)$"
)
#: The last word of a file that is about a graph's vertices, or about the data set.
_SIDE_FILE = re.compile(
    r"(?i)((node|vertex|row|col|graph)?(names?|labels?)|nodes|nodelist|vertices|coords?|features?"
    r"|feat|attributes|attrs|target|indicator|idx|types|metadata|info|year|json|png|jpe?g"
    r"|description|content|gprops|groups|group-edges|communities|cmty)$"
)
#: As MUSAE, the Open Graph Benchmark, Gephi, KONECT and the TU collection name their edges.
_EDGE_FILE = re.compile(r"(?i:(^|[-_. ])(edges?|edgelist|links)\.\w+$|^out\.)|_A\.txt$")
_TABLES = (".txt", ".csv", ".tsv", ".xlsx", ".parquet")


def _unpacked(member: str) -> PurePosixPath:
    return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", member))


def _is_side_file(path: PurePosixPath) -> bool:
    return any(_SIDE_FILE.search(part[-40:]) for part in (path.stem, path.suffix))


def _is_graph(path: PurePosixPath) -> bool:
    suffix = path.suffix.lower()
    is_known = suffix not in _TABLES and format_of_extension(suffix) is not None
    return is_known or _EDGE_FILE.search(path.name) is not None


def graph_candidates(members: list[str]) -> list[str]:
    """The members that may be the graph: just one if the others are only its side files."""
    files = {member: _unpacked(member) for member in members if not _PAPERWORK.search(member)}
    found = [member for member, path in files.items() if not _is_side_file(path)] or list(files)
    graphs = [member for member in found if _is_graph(files[member])]
    if len(found) < 2 or not graphs:
        return found
    main = min(graphs, key=len)
    stem, folder = files[main].stem, files[main].parent.name

    def belongs_to_main(member: str) -> bool:
        if member in graphs:  # SuiteSparse has name/name.mtx beside name/name_b.mtx
            return stem == folder and files[member].name.startswith(f"{stem}_")
        return files[member].stem.startswith(stem) or files[member].suffix not in _TABLES

    return [main] if all(member == main or belongs_to_main(member) for member in found) else found
