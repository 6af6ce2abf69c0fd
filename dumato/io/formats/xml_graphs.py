"""GraphML and GEXF, streamed through expat. Namespaces and unasked attributes are skipped."""

import contextlib
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from dumato.files import wide_encoding
from dumato.graph.build import Reading
from dumato.io.formats import FORMATS, Options
from dumato.io.formats.listing import Listing
from dumato.io.formats.networkx_files import write as write
from dumato.io.source import Source


@dataclass
class _Item:
    """A node or an edge that is open, with its value of the attribute that is asked for."""

    tag: str
    properties: dict[str, str]
    value: Any


def _typed(text: str, kind: str) -> Any:
    """The value as its declared type spells it, so that 1 and 1.0 are one label."""
    with contextlib.suppress(ValueError, KeyError):
        if kind in ("int", "integer", "long"):
            return int(text)
        if kind in ("float", "double"):
            return float(text)
        if kind == "boolean":
            return {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()]
    return text or None


class _Reader:
    """The two formats differ only in what they call things, and no name means two things."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.listing = source, Listing(source, options)
        self.wanted = {"node": self.listing.attribute, "edge": options.edge_labels}
        self.parser = expat.ParserCreate("utf-8" if wide_encoding(source.head) else None)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.buffer_text = True
        #: The declared type of each wanted attribute, by its owner and key.
        self.types: dict[tuple[str, str], str] = {}
        self.defaults: dict[str, Any] = {}
        self.graphs = 0
        self._owner, self._last_declared = "node", list[tuple[str, str]]()
        self._is_directed: list[bool | None] = []
        self._open: list[_Item] = []
        self._text: list[str] = []
        self._text_kind: str | None = None

    def _refuse(self, cause: str) -> Exception:
        return self.source.error(cause, self.parser.CurrentLineNumber)

    def _declare(self, properties: dict[str, str]) -> None:
        key = properties.get("id", "")
        name = properties.get("attr.name") or properties.get("title") or key
        if properties.get("yfiles.type", "").endswith("graphics"):
            name = "label"  # yEd draws it, and it is the only text in there
        owner = properties.get("for", "all" if "attr.name" in properties else self._owner)
        self._last_declared = [
            (tag, key)
            for tag, asked in self.wanted.items()
            if asked == name and owner in (tag, "all")
        ]
        kind = properties.get("attr.type") or properties.get("type", "")
        self.types.update(dict.fromkeys(self._last_declared, kind))

    def _kind_of(self, key: str) -> str | None:
        """The type of the open item's attribute, if it is the wanted one."""
        tag = self._open[-1].tag
        return self.types.get((tag, key), "" if key == self.wanted[tag] else None)

    def _gather_text(self, kind: str | None) -> None:
        self._text, self._text_kind = [], kind
        self.parser.CharacterDataHandler = None if kind is None else self._text.append

    def start(self, name: str, properties: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag in ("node", "edge"):
            if tag == "node" and "id" in properties:
                self.listing.add_vertex(properties["id"])  # before any nodes within it
            own: Any = properties.get(self.wanted[tag] or "", self.defaults.get(tag))
            is_weight = self.wanted[tag] == "weight" and isinstance(own, str)
            self._open.append(_Item(tag, properties, _typed(own, "float") if is_weight else own))
        elif tag == "data" and self._open:
            self._gather_text(self._kind_of(properties.get("key", "")))
        elif tag == "attvalue" and self._open:
            kind = self._kind_of(properties.get("for") or properties.get("id", ""))
            if kind is not None:
                self._open[-1].value = _typed(properties.get("value", ""), kind)
        elif tag in ("key", "attribute"):
            self._declare(properties)
        elif tag == "attributes":
            self._owner = properties.get("class", "node")
        elif tag == "default" and self._last_declared:
            self._gather_text(self.types[self._last_declared[0]])
        elif tag == "graph":
            self.graphs += not self._is_directed
            if self.graphs > 1:
                raise self._refuse("it holds several graphs; dumato reads one a file")
            default = properties.get("edgedefault") or properties.get("defaultedgetype")
            self._is_directed.append(None if default is None else default == "directed")
        elif tag == "hyperedge":
            raise self._refuse("it has hyperedges, which dumato does not read")

    def end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if tag in ("node", "edge"):
            self._add(self._open.pop())
        elif tag in ("data", "default") and self._text_kind is not None:
            value = _typed("".join(self._text).strip(), self._text_kind)
            if tag == "default":
                self.defaults.update({owner: value for owner, _ in self._last_declared})
            elif self._open and value is not None:
                self._open[-1].value = value
            self._gather_text(None)
        elif tag == "graph":
            self._is_directed.pop()

    def _add(self, item: _Item) -> None:
        properties = item.properties
        try:
            if item.tag == "node":
                self.listing.add_vertex(properties["id"], label=item.value)
                return
            way = properties.get("directed") or properties.get("type")
            is_directed = way in ("true", "1", "directed")
            default = self._is_directed[-1] if self._is_directed else None
            ends = properties["source"], properties["target"]
            self.listing.add_edge(*ends, item.value, default if way is None else is_directed)
        except KeyError as missing:
            raise self._refuse(f"this {item.tag} has no {missing.args[0]}") from None


def read(source: Source, options: Options) -> Reading:
    reader, title = _Reader(source, options), FORMATS[options.format or "graphml"].title
    with source.blamed(f"it is not sound {title}"):
        pieces = source.utf8_pieces()
        reader.parser.Parse(next(pieces, b"").lstrip(b" \t\r\n"))
        for piece in pieces:
            reader.parser.Parse(piece)
        reader.parser.Parse(b"", True)
    if not reader.graphs:
        raise source.error(f"it is not sound {title} (it has no graph element)")
    return reader.listing.finish()
