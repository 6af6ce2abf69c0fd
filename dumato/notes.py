"""Text for the user. The library is silent until someone listens."""

import re
import sys
from collections.abc import Callable

#: The command line listens here, which spares it the time to import `logging`.
listeners: list[Callable[[str], None]] = []

#: Control characters but the tab, other line breaks, and what reverses the direction of text.
_ACTIVE = r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"


def inert(text: str, *, keep_lines: bool = False) -> str:
    r"""The text with all that a terminal would act on spelled out. Any text may quote a file's.

    >>> print(inert("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    if keep_lines:
        return "\n".join(map(inert, text.split("\n")))
    if text.isprintable():
        return text
    return re.sub(_ACTIVE, lambda found: ascii(found[0])[1:-1], text)


def note(message: str) -> None:
    """Say something that is not the result, as an INFO record of the logger "dumato"."""
    message = inert(message)
    for listener in listeners:
        listener(message)
    if logging := sys.modules.get("logging"):
        logging.getLogger("dumato").info(message)
