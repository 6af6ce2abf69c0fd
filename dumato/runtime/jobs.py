"""Pending work as arrays.

A level is the pending range `next..end` of one traversal's `size` extensions, and the search's
`note`. A job is a path of levels, padded with zeros, that goes on through position `next` of each;
of that position, only what the deeper levels name is pending. An array of jobs has the shape (jobs,
levels, 4). The paths of stopped warps have the shape (levels, warps, 4), and go on through position
`next - 1`.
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
    if len(jobs) == 1:
        return _spread_range(int(ranges[0, NEXT]), int(ranges[0, END]), roots, count)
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


def _spread_range(first: int, end: int, roots: Roots, count: int) -> Jobs:
    """Every search starts so, and the general case would be a tenth of a short one."""
    work = roots.work_before[first : end + 1]
    cuts = work.searchsorted(np.arange(count, -1, -1) * ((work[-1] - work[0]) / count) + work[0])
    cuts[0], cuts[-1] = end - first, 0
    parts = np.zeros((count, 1, 4), np.int32)
    parts[:, 0, NEXT], parts[:, 0, END] = cuts[1:] + first, cuts[:-1] + first
    parts[:, 0, SIZE] = roots.end
    return parts.compress(cuts[1:] < cuts[:-1], axis=0)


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
    stems = paths[:width].copy()
    stems[..., END] = stems[..., NEXT]
    stems[..., NEXT] -= 1
    amounts, counts = taken[levels, warps], pieces[levels, warps]
    paths[levels, warps, END] -= amounts.astype(np.int32)
    jobs = _prefixes(stems, np.repeat(warps, counts), np.repeat(levels, counts))
    return _share_out(jobs, levels, paths[levels, warps, END], amounts, counts)


def _prefixes(paths: Paths, warps: Counts, last_levels: Counts) -> Jobs:
    """The paths of these warps, each down to a level, in the shape of jobs."""
    # A level is copied as one item, which is several times as fast as four.
    by_warp = np.ascontiguousarray(paths.view(np.complex128)[..., 0].T).take(warps, axis=0)
    by_warp[np.arange(len(paths)) > last_levels[:, None]] = 0
    return by_warp.view(np.int32).reshape(len(warps), len(paths), 4)


def _share_out(
    jobs: Jobs, levels: Counts, firsts: NDArray[np.int32], sizes: Counts, pieces: Counts
) -> Jobs:
    """Give each run of `pieces` jobs even parts of a range, on their last level."""
    past = np.cumsum(pieces)
    index = np.arange(past[-1]) - np.repeat(past - pieces, pieces)
    # Rounding may move a cut, but as a piece is at least 1 long, never onto the next one.
    starts = (index * np.repeat(sizes / pieces, pieces)).astype(np.int32)
    starts += np.repeat(firsts, pieces)
    ends = np.empty_like(starts)
    ends[:-1] = starts[1:]
    ends[past - 1] = firsts + sizes
    cells = np.repeat(4 * levels, pieces)
    cells += np.arange(0, jobs.size, 4 * jobs.shape[1])
    jobs.reshape(-1)[NEXT:][cells] = starts
    jobs.reshape(-1)[END:][cells] = ends
    return jobs


def all_jobs(paths: Paths) -> Jobs:
    """Everything that the paths have pending, as one job for each. They are left as they are."""
    has_pending = paths[..., NEXT] < paths[..., END]
    warps = np.flatnonzero(has_pending.any(axis=0))
    if not len(warps):
        return no_jobs()
    last_levels = len(paths) - 1 - np.argmax(has_pending[::-1, warps], axis=0)
    jobs = _prefixes(paths[: last_levels.max() + 1], warps, last_levels)
    jobs[..., NEXT] -= np.arange(jobs.shape[1]) < last_levels[:, None]
    return jobs


def depths(jobs: Jobs) -> Counts:
    counts: Counts = np.count_nonzero(jobs[..., SIZE], axis=1)
    return counts


def split(jobs: Jobs, pieces: Counts) -> Jobs:
    """Each job in about `pieces` parts, or more where it has several levels to part with."""
    large, parts = jobs[pieces > 1], pieces[pieces > 1]
    if not len(large):
        return jobs
    paths = large.transpose(1, 0, 2).copy()
    paths[..., NEXT] += np.arange(len(paths))[:, None] < depths(large) - 1
    counts = pending(paths)
    weights = counts / np.cumprod(np.maximum(paths[..., SIZE], 1), axis=0, dtype=np.float64)
    wanted = np.ceil(parts * weights / (weights.sum(axis=0) + np.finfo(float).tiny))
    cuts = np.minimum(np.maximum(wanted.astype(np.int64), 1), counts)
    return joined([jobs[pieces <= 1], take_jobs(paths, counts, cuts)])


def with_ranges_joined(jobs: Jobs) -> Jobs:
    """Undo `spread`'s cutting of roots into dozens of ranges a warp."""
    is_range = depths(jobs) == 1
    ranges = jobs[is_range, :1]
    ranges = ranges[np.argsort(ranges[:, 0, NEXT])]
    is_first = ranges[:, 0, NEXT] != np.roll(ranges[:, 0, END], 1)
    whole = ranges[is_first]
    whole[:, 0, END] = ranges[np.roll(is_first, -1), 0, END]
    return joined([jobs[~is_range], whole])


def joined(parts: Sequence[Jobs]) -> Jobs:
    parts = [part for part in parts if len(part)] or [no_jobs()]
    if len(parts) == 1:
        return parts[0]
    width = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(p, ((0, 0), (0, width - p.shape[1]), (0, 0))) for p in parts])


def shares(jobs: Jobs, roots: Roots) -> NDArray[np.float64]:
    """Each job's share of the search, if siblings below the roots were equally heavy."""
    left = np.ones(len(jobs))
    for level in jobs.transpose(1, 0, 2)[:0:-1]:
        sizes = level[:, SIZE]
        left = np.where(sizes > 0, (pending(level) - 1 + left) / np.maximum(sizes, 1), 1.0)
    return root_shares(roots, jobs[:, 0, NEXT] + 1, jobs[:, 0, END], left)


def root_shares(
    roots: Roots, firsts: NDArray[np.int32], ends: NDArray[np.int32], left: NDArray[np.floating]
) -> NDArray[np.float64]:
    """The share of each range of roots, together with a part `left` of the root before it."""
    work = roots.work_before
    own = work[ends] - work[firsts] + left * (work[firsts] - work[np.maximum(firsts, 1) - 1])
    result: NDArray[np.float64] = own / (work[roots.end] - work[roots.first] or 1.0)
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
        and not jobs[~used].any()
    )
