"""Notes to the user. The library is silent until someone listens."""

import sys
from collections.abc import Callable

#: The command line listens here, which spares it the time to import `logging`.
listeners: list[Callable[[str], None]] = []


def note(message: str) -> None:
    """Say something that is not the result, as an INFO record of the logger "dumato"."""
    for listener in listeners:
        listener(message)
    if logging := sys.modules.get("logging"):
        logging.getLogger("dumato").info(message)
