"""The two load-balancing policies: when to rebalance, and how."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dumato.runtime.jobs import Counts

#: From the pending extensions by level and warp, and the number of idle warps: how many
#: extensions each level of each warp gives away, and in how many jobs.
HowRebalance = Callable[..., tuple[Counts, Counts]]
#: From the numbers of idle warps and of all warps: whether to stop the launch and rebalance.
#: It must stay true as more warps fall idle.
WhenRebalance = Callable[[int, int], bool]

#: A job must be worth so many times its price. Rebuilding then adds at most a third to its work.
PAYOFF = 3.0
#: The levels of all jobs of one rebalance, which bounds the host's time on deep paths.
_JOB_LEVELS = 1 << 18


class Costs(NamedTuple):
    """In steps, by level and warp; kernels/engine/ledger.cuh says how they are measured."""

    #: A guess at the work beneath one pending extension.
    worth: NDArray[np.float32]
    #: What a warp spends on rebuilding the traversal before it can start on them.
    price: NDArray[np.float32]


def many_idle(idle: int, warps: int, threshold: float = 0.3) -> bool:
    """The paper's trigger: the share of idle warps is above a threshold."""
    return idle > threshold * warps


def _shallowest_first(pending: NDArray[Any], amounts: NDArray[Any]) -> NDArray[Any]:
    """Spread each warp's amount over its levels. Shallow extensions hold the most work."""
    taken, left = np.empty_like(pending), amounts.astype(pending.dtype)
    for level, own in enumerate(pending):
        left -= np.minimum(own, left, out=taken[level])
    return taken


def weighted(
    pending: Counts, idle: int, jobs_per_idle: int = 16, costs: Costs | None = None
) -> tuple[Counts, Counts]:
    """The paper's policy: the heaviest warps donate first, until they fall to the average.

    With `costs`, a warp weighs its pending steps and gives only what repays its rebuilding.
    Without, every extension is worth one step and costs nothing.
    """
    worth = np.ones(pending.shape, np.float32) if costs is None else costs.worth
    work = pending.astype(np.float32) * worth
    weights = work.sum(axis=0)
    least = np.float32(1) if costs is None else PAYOFF * costs.price
    surplus = np.maximum(weights - max(1.0, weights.sum() // len(weights)), 0)
    offered = _shallowest_first(work * (work >= least), surplus)
    cells = np.nonzero((offered >= least) & (2 * offered >= worth) & (offered > 0))
    taken, pieces = np.zeros_like(pending), np.zeros_like(pending)
    if not len(cells[0]):
        return taken, pieces
    wanted = min(idle * jobs_per_idle, max(idle, _JOB_LEVELS // (int(cells[0][-1]) + 1)))
    if len(cells[0]) > wanted:
        # Every level that donates makes at least one job, so the smaller offers must wait.
        largest = np.argpartition(-offered[cells], wanted)[:wanted]
        cells = (cells[0][largest], cells[1][largest])
    steps = offered[cells]
    taken[cells] = amounts = np.clip(np.rint(steps / worth[cells]).astype(int), 1, pending[cells])
    fair = np.ceil(steps * (wanted / steps.sum()))
    paying = steps // np.maximum(np.broadcast_to(least, pending.shape)[cells], 1)
    pieces[cells] = np.clip(np.minimum(fair, paying), 1, amounts)
    return taken, pieces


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
    If it has a parameter `costs`, that gets two more: `costs.worth`, the steps that one extension
    is thought to hold, and `costs.price`, those that a job of that level spends on rebuilding.
    """

    when_rebalance: WhenRebalance = many_idle
    how_rebalance: HowRebalance = weighted


@functools.lru_cache(maxsize=16)
def _names_costs(policy: HowRebalance) -> bool:
    return "costs" in inspect.signature(policy).parameters


def is_priced(balance: Balance) -> bool:
    try:
        return _names_costs(balance.how_rebalance)
    except (TypeError, ValueError):  # It cannot be hashed, or has no signature.
        return False


BALANCES = {
    "weighted": Balance(),
    "round-robin": Balance(how_rebalance=round_robin),
    "none": Balance(when_rebalance=_never),
}
