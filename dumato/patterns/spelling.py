"""Patterns as text: names, and items such as `0-1`, `0>1[x]`, `0~2` and `0:x`."""

import json
import re

from dumato.errors import InputError
from dumato.patterns.draft import SYNTAX, Draft
from dumato.patterns.shapes import shape_named
from dumato.patterns.ties import Tie
from dumato.patterns.triads import TRIADS

_NUMBER = "[0-9]{1,20}"
_BARE_LABEL = r"""[^\s,;"'~:#-]+"""
_BARE_EDGE_LABEL = r"""[^\s"'\[\]](?:[^"'\[\]]*[^\s"'\[\]])?"""
_QUOTED = r""" "(?:[^"\\]|\\.)*" | '[^']*' """
_ITEM = re.compile(
    rf"""[\s,;]*+ (?:
        (?: (?P<u>{_NUMBER}) \s* (?P<link>[-~><]) \s* (?P<v>{_NUMBER})
            (?: \s* \[ \s* (?P<edge_label>{_BARE_EDGE_LABEL} | {_QUOTED}) \s* \] )?
          | (?P<vertex>{_NUMBER}) : (?P<label>{_BARE_LABEL} | {_QUOTED})
        ) (?= [\s,;#] | $ )
        | \#.* | $
    )""",
    re.VERBOSE,
)
_ITEM_START = re.compile(rf"[,;\s]*+{_NUMBER}(?::|\s*+[-~><]\s*+{_NUMBER}(?![^\s,;#\[]))")
# A lone vertex, or "u v" as edge list files have it; NetworkX ends such a line with "{}".
_PLAIN_LINE = re.compile(rf"({_NUMBER})(?:[\s,]+({_NUMBER})(?:\s+{{}})?)?\s*(?:#.*)?")


def spell_label(label: str, bare: str = _BARE_LABEL) -> str:
    """A label as pattern text has it: in quotes unless it reads back without."""
    if label.isprintable() and re.fullmatch(bare, label):
        return label
    return json.dumps(label, ensure_ascii=not label.isprintable())


def spell_tie(tie: Tie) -> str:
    label = "" if tie.label is None else f"[{spell_label(tie.label, _BARE_EDGE_LABEL)}]"
    return f"{tie.u}{'>' if tie.is_arc else '-'}{tie.v}{label}"


def _read_label(spelled: str) -> str:
    if spelled[0] != '"':
        return spelled.strip("'")
    try:
        return str(json.loads(spelled, strict=False))
    except ValueError:
        raise InputError(f"bad escape in the label {spelled}; write \\\\ for a backslash") from None


def read_name(draft: Draft, name: str) -> bool:
    """Add the named shape, if there is one."""
    if arcs := TRIADS.get(name.upper()):
        for u, v in arcs:
            draft.add_pair(u, v, is_arc=True)
        return True
    shape = shape_named(name)
    if shape:
        draft.add_vertex(0)
        for u, v in shape[1]:
            draft.add_pair(u, v)
    return shape is not None


def _read_line(draft: Draft, line: str) -> None:
    if plain := _PLAIN_LINE.fullmatch(line):
        draft.add_vertex(int(plain[1]))
        if plain[2]:
            draft.add_pair(int(plain[1]), int(plain[2]))
        return
    at = 0
    while at < len(line):
        item = _ITEM.match(line, at)
        if not item:
            raise InputError(f"cannot read the pattern at {line[at:].strip()[:30]!r}; {SYNTAX}")
        if link := item["link"]:
            u, v = map(int, item.group("v", "u") if link == "<" else item.group("u", "v"))
            label = item["edge_label"] and _read_label(item["edge_label"])
            draft.add_pair(u, v, is_anti=link == "~", is_arc=link in "<>", label=label)
        elif item["label"]:
            draft.add_vertex(int(item["vertex"]), _read_label(item["label"]))
        at = item.end()


def read_text(draft: Draft, text: str, path: str | None = None) -> None:
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        try:
            if not line.startswith("%"):
                _read_line(draft, line)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}" if path else str(error)) from None


def has_items(text: str) -> bool:
    """Whether some line starts with an item, as that of no graph file does."""
    return any(map(_ITEM_START.match, content_lines(text)))


def plain_rows(text: str) -> list[list[int]] | None:
    """The numbers on each line, if all lines are lone vertices or pairs."""
    rows = []
    for line in content_lines(text):
        if not (plain := _PLAIN_LINE.fullmatch(line)):
            return None
        rows.append([int(number) for number in plain.groups() if number])
    return rows


def content_lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and line[0] not in "#%"]
