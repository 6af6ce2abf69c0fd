"""What a run did, and how far it is."""

from dataclasses import dataclass, fields
from typing import NamedTuple


@dataclass
class Stats:
    launches: int = 0
    rebalances: int = 0
    #: Jobs that busy warps gave away.
    donations: int = 0
    #: Elements scanned.
    steps: int = 0
    #: Seconds of launches times their warps, and the part of that in which a warp had work.
    warp_seconds: float = 0.0
    busy_seconds: float = 0.0

    def add(self, other: "Stats") -> None:
        for field in fields(self):
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))

    def summary(self) -> dict[str, int | float]:
        """The `stats` of the JSON output."""
        busy = self.busy_seconds / self.warp_seconds if self.warp_seconds else 1.0
        return {
            "launches": self.launches,
            "rebalances": self.rebalances,
            "donations": self.donations,
            "busy_share": round(busy, 4),
        }


class Progress(NamedTuple):
    """What a `progress` callback is told, a few times a second."""

    #: From 0 to 1. An estimate: it takes the branches of a traversal to be equally heavy.
    share: float
    #: Elements scanned so far.
    steps: int
    active_warps: int
    warps: int
    #: Load and memory of the GPUs, or empty.
    devices: str
