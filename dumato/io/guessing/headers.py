"""Which two of a table's column names are those of an edge's ends."""

import re
from collections.abc import Iterator

Ends = tuple[int, int]

_END_WORDS = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("orig", "dest"),
    ("pre", "post"),
    ("presynaptic", "postsynaptic"),
    ("regulator", "target"),
    ("bait", "prey"),
    ("citing", "cited"),
]
#: These name the ends in a row known to be a header, but are too common to show that it is one.
_WEAK_END_WORDS = [
    ("u", "v"),
    ("head", "tail"),
    ("start", "end"),
    ("row", "col"),
    ("i", "j"),
    ("subject", "object"),
]
#: Gene1 and Gene2 are a header, but BRCA1 and BRCA2 are an edge.
_VERTEX_NOUN = re.compile(
    r"(node|vertex|id|name|user|person|author|actor|character|item|entity|word|city|gene|protein"
    r"|interactor|symbol|participant|partner|neuron|drug|team|player|country|airport|station)$"
)
#: Columns such as valid_from and valid_to, or lat1 and lat2, describe an edge or its ends.
_ATTRIBUTE = re.compile(
    r"date|time|year|month|day|hour|valid|active|effective|period|type|label|class|kind|category"
    r"|degree|count$|amount|weight|score|value|balance|size|bytes|status|position|coord"
    r"|^(port|lat|lon|lng|[xyz]$)"
)
_MEASURE = re.compile(
    r"(star|time|date|year|count|value|.*(weight|rating|score|timestamp|amount|duration|distance))s?"
)
_MAX_COLUMNS = 1000


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _by_words(names: list[str], words: list[tuple[str, str]]) -> Ends | None:
    """The columns whose names are a pair of `words`, bare or as in FromNodeId and ToNodeId."""
    bare = [plain(name) for name in names[:_MAX_COLUMNS]]
    for affix in ("", "id", "node", "nodeid", "vertex", "vertexid", "name"):
        for pair in words:
            for first, second in ([word + affix for word in pair], [affix + word for word in pair]):
                if first in bare and second in bare:
                    return bare.index(first), bare.index(second)
    return None


def _by_phrases(names: list[str], words: list[tuple[str, str]]) -> Iterator[Ends]:
    """The columns whose names differ only by a pair of `words`: from_station and to_station."""
    phrases = [
        re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower())
        for name in names[:_MAX_COLUMNS]
    ]
    for i, phrase in enumerate(phrases):
        for first, second in (pair for pair in words if pair[0] in phrase):
            twin = [second if word == first else word for word in phrase]
            rest = "".join(word for word in phrase if word != first)
            if twin in phrases and not _ATTRIBUTE.search(rest):
                yield i, phrases.index(twin)


def _twins(names: list[str]) -> dict[Ends, str]:
    """The columns named as in node1 and node2, Gene A and Gene B, or Person1Id, with their stem."""
    bare, found = [plain(name) for name in names[:_MAX_COLUMNS]], {}
    for i, name in enumerate(bare):
        if match := re.fullmatch(r"([^\W\d]+?)([1a])(id|name|)", name):
            twin = match[1] + {"1": "2", "a": "b"}[match[2]] + match[3]
            if twin in bare and not _ATTRIBUTE.search(match[1]):
                found[i, bare.index(twin)] = match[1]
    return found


def vertex_twins(names: list[str]) -> dict[Ends, str]:
    """The twin columns whose stem is a word for a vertex."""
    return {ends: stem for ends, stem in _twins(names).items() if _VERTEX_NOUN.search(stem)}


def named_ends(names: list[str]) -> Ends | None:
    """By names that show the row to be a header."""
    return _by_words(names, _END_WORDS) or next(_by_phrases(names, _END_WORDS), None)


def named_pairs(header: list[str]) -> list[Ends]:
    """By any names, the surest first, in a row known to be a header."""
    if bare := _by_words(header, _END_WORDS):
        return [bare]
    pairs = [*vertex_twins(header), *_by_phrases(header, _END_WORDS), *_twins(header)]
    return list(dict.fromkeys(pairs)) or list(filter(None, [_by_words(header, _WEAK_END_WORDS)]))


def is_total(name: str) -> bool:
    """Whether it heads the sums that a spreadsheet has at the end of a table."""
    return name.lower() in ("total", "totals", "grand total", "sum")


def describes_an_edge(name: str) -> bool:
    return _MEASURE.fullmatch(plain(name)) is not None
