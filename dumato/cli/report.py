"""What a command hands back to be printed."""

from typing import Any, NamedTuple


class Report(NamedTuple):
    #: The JSON object that `--json` prints.
    fields: dict[str, Any]
    #: What is printed otherwise.
    text: str
