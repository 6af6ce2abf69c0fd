"""The two load-balancing policies: when to rebalance, and how."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dumato.runtime.jobs import Counts

#: From the pending extensions by level and warp, and the number of idle warps: how many
#: extensions each level of each warp gives away, and in how many jobs.
HowRebalance = Callable[[Counts, int], tuple[Counts, Counts]]
#: From the numbers of idle warps and of all warps: whether to stop the launch and rebalance.
#: It must stay true as more warps fall idle.
WhenRebalance = Callable[[int, int], bool]


def many_idle(idle: int, warps: int, threshold: float = 0.3) -> bool:
    """The paper's trigger: the share of idle warps is above a threshold."""
    return idle > threshold * warps


def _shallowest_first(pending: Counts, amounts: Counts) -> Counts:
    """Spread each warp's amount over its levels. Shallow extensions hold the most work."""
    before = np.cumsum(pending, axis=0) - pending
    taken: Counts = np.minimum(np.maximum(amounts - before, 0), pending)
    return taken


def weighted(pending: Counts, idle: int, jobs_per_idle: int = 16) -> tuple[Counts, Counts]:
    """The paper's policy: the heaviest warps donate first, until they fall to the average."""
    weights = pending.sum(axis=0)
    average = max(1, int(weights.sum()) // len(weights))
    taken = _shallowest_first(pending, np.maximum(weights - average, 0))
    wanted = idle * jobs_per_idle
    if np.count_nonzero(taken) > wanted:
        # Every level that donates makes at least one job, so the lighter warps must wait.
        heaviest_first = np.argsort(-weights, kind="stable")
        jobs = np.count_nonzero(taken, axis=0)[heaviest_first]
        taken[:, heaviest_first[np.cumsum(jobs) - jobs >= wanted]] = 0
    return taken, np.minimum(taken, -(-taken * wanted // max(1, int(taken.sum()))))


def round_robin(pending: Counts, idle: int) -> tuple[Counts, Counts]:
    """Busy warps take turns to give one extension, until each idle warp has one."""
    spare = np.maximum(pending.sum(axis=0) - 1, 0)
    amounts = np.zeros_like(spare)
    while idle and len(donors := np.flatnonzero(amounts < spare)[:idle]):
        turns = min(idle // len(donors), int((spare - amounts)[donors].min()))
        amounts[donors] += turns
        idle -= turns * len(donors)
    taken = _shallowest_first(pending, amounts)
    return taken, taken


def _never(idle: int, warps: int) -> bool:
    return False


class Balance(NamedTuple):
    """A pair of load-balancing policies, for the `balance` option.

    `when_rebalance(idle, warps)` says whether so many idle warps are worth ending a launch for.
    `how_rebalance(pending, idle)` gets the pending extensions as an array of shape (levels, warps)
    and returns two such arrays: the extensions to give away, and how many jobs to make of them.
    """

    when_rebalance: WhenRebalance = many_idle
    how_rebalance: HowRebalance = weighted


BALANCES = {
    "weighted": Balance(),
    "round-robin": Balance(how_rebalance=round_robin),
    "none": Balance(when_rebalance=_never),
}
