"""Pending work as arrays.

A level is the pending range `next..end` of one traversal's `size` extensions, and the search's
`note`. A job is a path of levels in which all but the last have one position pending, padded with
zeros: an array of jobs has the shape (jobs, levels, 4). The paths of stopped warps have the shape
(levels, warps, 4); there, a warp's traversal goes on through position `next - 1` of each level.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import record
from dumato.runtime.search import Roots, Search

LEVEL = record("Level", next="i4", end="i4", size="i4", note="i4")
NEXT, END, SIZE, NOTE = (list(LEVEL.names or ()).index(n) for n in ("next", "end", "size", "note"))

Jobs = NDArray[np.int32]
Paths = NDArray[np.int32]
Counts = NDArray[np.int64]


def no_jobs() -> Jobs:
    return np.zeros((0, 1, 4), np.int32)


def whole_search(roots: Roots) -> Jobs:
    job = np.zeros((int(roots.first < roots.end), 1, 4), np.int32)
    job[..., NEXT], job[..., END], job[..., SIZE] = roots.first, roots.end, roots.end
    return job


def spread(jobs: Jobs, roots: Roots, count: int) -> Jobs:
    """The same work, with ranges of roots cut into about `count` jobs of like weight.

    The last roots come first, as orderings put the heavy ones there.
    """
    is_range = depths(jobs) == 1
    ranges = jobs[is_range, 0]
    if not 0 < len(ranges) < count:
        return jobs
    ranges = ranges[np.argsort(ranges[:, NEXT])]
    work = roots.work_before
    weights = work[ranges[:, END]] - work[ranges[:, NEXT]]
    marks = np.arange(1, count) * (weights.sum() / count)
    owners = np.minimum(np.searchsorted(np.cumsum(weights), marks), len(ranges) - 1)
    inner = np.searchsorted(work, (work[ranges[:, END]] - np.cumsum(weights))[owners] + marks)
    inner = np.clip(inner, ranges[owners, NEXT], ranges[owners, END])
    firsts, ends = (np.sort(np.concatenate([ranges[:, side], inner])) for side in (NEXT, END))
    parts = np.zeros((len(firsts), 1, 4), np.int32)
    parts[:, 0, NEXT], parts[:, 0, END], parts[:, 0, SIZE] = firsts, ends, roots.end
    return joined([jobs[~is_range], parts[firsts < ends][::-1]])


def pending(paths: Paths) -> Counts:
    """How many extensions are pending, by level and warp."""
    return np.subtract(paths[..., END], paths[..., NEXT], dtype=np.int64)


def take_jobs(paths: Paths, taken: Counts, pieces: Counts) -> Jobs:
    """Cut the last `taken` extensions off each level of each path, as `pieces` jobs each.

    The paths are shortened in place. The shallowest jobs, which are the largest, come first.
    """
    levels, warps = np.nonzero(pieces)
    if not len(levels):
        return no_jobs()
    width = int(levels[-1]) + 1
    stems = paths[:width].transpose(1, 0, 2)[warps]
    stems[..., END] = stems[..., NEXT]
    stems[..., NEXT] -= 1
    stems[np.arange(width) > levels[:, None]] = 0
    amounts = taken[levels, warps]
    paths[levels, warps, END] -= amounts.astype(np.int32)
    return _cut(stems, levels, paths[levels, warps, END], amounts, pieces[levels, warps])


def _cut(
    stems: Jobs, levels: Counts, firsts: NDArray[np.int32], sizes: Counts, pieces: Counts
) -> Jobs:
    """Repeat each stem `pieces` times, sharing a range out evenly on its last level."""
    past = np.cumsum(pieces)
    index = np.arange(past[-1]) - np.repeat(past - pieces, pieces)
    # Rounding may move a cut, but as a piece is at least 1 long, never onto the next one.
    starts = (index * np.repeat(sizes / pieces, pieces)).astype(np.int32)
    starts += np.repeat(firsts, pieces)
    ends = np.empty_like(starts)
    ends[:-1] = starts[1:]
    ends[past - 1] = firsts + sizes
    jobs = np.repeat(stems, pieces, axis=0)
    cells = np.repeat(4 * levels, pieces)
    cells += np.arange(0, jobs.size, 4 * jobs.shape[1])
    jobs.reshape(-1)[NEXT:][cells] = starts
    jobs.reshape(-1)[END:][cells] = ends
    return jobs


def all_jobs(paths: Paths) -> Jobs:
    """Everything that the paths have pending. They are left as they are."""
    counts = pending(paths)
    return take_jobs(paths.copy(), counts, np.minimum(counts, 1))


def depths(jobs: Jobs) -> Counts:
    counts: Counts = np.count_nonzero(jobs[..., SIZE], axis=1)
    return counts


def split(jobs: Jobs, pieces: Counts) -> Jobs:
    """Each job in up to `pieces` parts."""
    if not len(jobs):
        return jobs
    levels = depths(jobs) - 1
    last = jobs[np.arange(len(jobs)), levels]
    sizes = pending(last)
    return _cut(jobs, levels, last[:, NEXT], sizes, np.clip(pieces, 1, sizes))


def joined(parts: Sequence[Jobs]) -> Jobs:
    parts = [part for part in parts if len(part)] or [no_jobs()]
    if len(parts) == 1:
        return parts[0]
    width = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(p, ((0, 0), (0, width - p.shape[1]), (0, 0))) for p in parts])


def shares(jobs: Jobs, roots: Roots) -> NDArray[np.float64]:
    """Each job's share of the search, if siblings below the roots were equally heavy."""
    work = roots.work_before
    of_roots = work[jobs[:, 0, END]] - work[jobs[:, 0, NEXT]]
    sizes = jobs[:, 1:, SIZE]
    below = np.where(sizes > 0, pending(jobs[:, 1:]) / np.maximum(sizes, 1), 1.0).prod(axis=1)
    result: NDArray[np.float64] = of_roots * below / (work[roots.end] - work[roots.first] or 1.0)
    return result


def fits(jobs: Jobs, search: Search) -> bool:
    """Whether jobs from outside are well formed. The kernel checks the sizes below the roots."""
    if not len(jobs):
        return True
    firsts, ends, sizes = jobs[..., NEXT], jobs[..., END], jobs[..., SIZE]
    used = np.arange(jobs.shape[1]) < depths(jobs)[:, None]
    return bool(
        jobs.shape[1] <= search.depth + 1
        and (sizes[:, 0] == search.roots.end).all()
        and (firsts[:, 0] >= search.roots.first).all()
        and ((firsts >= 0) & (firsts < ends) & (ends <= sizes))[used].all()
        and (pending(jobs)[:, :-1][used[:, 1:]] == 1).all()
        and not jobs[~used].any()
    )
