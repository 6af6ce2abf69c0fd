"""The memory of a launch, and how many warps a device has room for."""

import dataclasses
from collections import ChainMap
from collections.abc import Hashable

import numpy as np

from dumato.backends.abi import Field, Fields, Scratch, Shared, declare, record, signature
from dumato.backends.device import Device, Kernel
from dumato.errors import MachineError
from dumato.native.cache import compiling
from dumato.native.source import flatten
from dumato.runtime.jobs import LEVEL
from dumato.runtime.residence import Residence
from dumato.runtime.search import Search

COUNTERS = record("Counters", next_job="u8", idle="u8", stop="u8", rows="u8", fault="u8")
WARP_REPORT = record(
    "WarpReport",
    steps="i8",
    depth="i4",
    held="i4",  # Pending extensions of its deepest level that it cannot give away.
    root_left="f4",  # The share of its current root that is still to do.
    is_cramped="i4",
    has_advanced="i4",
)
COST = record("Cost", worth="f4", price="f4")
_EFFORT = record("Effort", opened="i8", price="u4", first="i4")
_BOOKMARK = record(
    "Bookmark",
    **dict.fromkeys(("len", "job_depth", "is_generated", "is_interrupted"), "i4"),
    **dict.fromkeys(("task", "item", "held"), "i4"),
    spent="u4",
)

#: Jobs for each warp that the queue has room for at first.
QUEUED_JOBS = 32
#: Copies of the tallies spare warps from contending, up to this many bytes and copies.
_TALLY_BYTES, _TALLY_COPIES = 64 << 20, 256
#: Left for the driver, other processes, and a queue that grows.
_HEADROOM = 0.9
#: Scratch for hubs is never cut to fewer items, with which ordinary vertices would not fit.
_LEAST_ROOM = 1 << 12


_MOST_KERNELS = 256
_kernels: dict[Hashable, Kernel] = {}


def launch_fields(search: Search, warps: int, output_rows: int) -> dict[str, Field]:
    """The kernels' `Launch`. Its zeros are set anew for each launch."""
    stride = -(-search.counters * search.words // 16) * 16 + 16
    copies = 1 if search.marks else max(1, min(warps, _TALLY_COPIES, _TALLY_BYTES // (8 * stride)))
    return {
        "warps": warps,
        "is_first": 0,
        "budget": np.int64(0),
        "quantum": np.int64(0),
        "patience": np.int64(0),
        "slice": 0,
        "idle_limit": 0,
        "payoff": np.float32(0),
        "least_offer": np.float32(0),
        "job_count": 0,
        "job_width": 0,
        "jobs": Shared(LEVEL, warps * QUEUED_JOBS),
        "levels": Scratch(LEVEL, search.depth + 1),
        "paths": Shared(LEVEL, (search.depth + 1) * warps),
        "efforts": Scratch(_EFFORT, search.depth + 1),
        "costs": Shared(COST, (search.depth + 1) * warps),
        "bookmarks": Scratch(_BOOKMARK, 1),
        "reports": Shared(WARP_REPORT, warps),
        "counters": Shared(COUNTERS, 1),
        "tallies": Shared(np.uint64, copies * stride),
        "tally_stride": np.int64(stride),
        "tally_copies": copies,
        "tally_words": search.words,
        "output": Shared(np.int32, max(1, output_rows * search.row_width)),
        "output_rows": output_rows,
        "output_width": search.row_width,
    }


def search_kernel(search: Search) -> Kernel:
    """The search's source, with its parameters declared."""
    key = (search.kernel, search.text, tuple(search.headers.items()), signature(search.args))
    if (kernel := _kernels.get(key)) is None:
        with compiling():
            structs = declare({"Launch": launch_fields(search, 1, 0), "Args": search.args})
            headers = {**search.headers, "parameters.cuh": structs}
            kernel = Kernel(search.kernel, flatten(search.kernel, search.text, headers))
        if len(_kernels) >= _MOST_KERNELS:
            _kernels.clear()
        _kernels[key] = kernel
    return kernel


def needs_memory(device: Device, value: Field) -> bool:
    if isinstance(value, Scratch):
        return device.dense_scratch or not value.dense
    return isinstance(value, Shared | np.ndarray)


def _bytes_needed(residence: Residence, fields: Fields, warps: int) -> int:
    total = 0
    for value in fields.values():
        if isinstance(value, np.ndarray):
            total += residence.bytes_to_upload(value)
        elif isinstance(value, Shared):
            total += value.nbytes
        elif isinstance(value, Scratch) and needs_memory(residence.device, value):
            total += value.warp_stride * warps
    return total


def bytes_needed(residence: Residence, search: Search, warps: int, output_rows: int) -> int:
    """Worst-case bytes for the graph, every warp's TE and other scratch, tallies and output."""
    structs = (launch_fields(search, warps, output_rows), search.args)
    return sum(_bytes_needed(residence, fields, warps) for fields in structs)


def with_room(search: Search, items: int) -> Search:
    """The search with its scratch for hubs cut to `items` a row; itself if none is longer."""
    cut: dict[str, Field] = {
        name: dataclasses.replace(value, count=items)
        for name, value in search.args.items()
        if isinstance(value, Scratch) and value.for_hubs and value.count > items
    }
    if not cut:
        return search
    # A view, as a scalar may change between launches.
    return dataclasses.replace(search, args=ChainMap(cut, search.args))  # type: ignore[arg-type]


def cut_to_fit(residence: Residence, search: Search, warps: int, output_rows: int) -> Search:
    """The search with as much of its scratch for hubs as `warps` warps can have."""
    if with_room(search, _LEAST_ROOM) is search:
        return search
    room, items, cut = residence.device.free_memory() * _HEADROOM, 1 << 40, search
    while items > _LEAST_ROOM and bytes_needed(residence, cut, warps, output_rows) > room:
        longest = max(v.count for v in cut.args.values() if isinstance(v, Scratch) and v.for_hubs)
        cut = with_room(search, items := max(_LEAST_ROOM, longest * 3 // 4))
    return cut


def spare_bytes_per_warp(device: Device, graph_bytes: int, asked: int | None) -> int:
    """What each warp could have beside the graph, before there is a kernel to ask about."""
    spare = device.free_memory() * _HEADROOM - graph_bytes
    return max(0, int(spare) // (asked or device.usual_warps()))


def fitting_warps(
    residence: Residence, search: Search, warps: int, output_rows: int, asked: bool
) -> int:
    """As many of `warps` as fit in memory; all or an error if the user `asked` for them."""
    device = residence.device
    room = int(device.free_memory() * _HEADROOM)
    while (needed := bytes_needed(residence, search, warps, output_rows)) > room:
        if asked or warps == 1:
            mend = "ask for fewer warps" if warps > 1 else "free some, or use another backend"
            raise MachineError(
                f"this search needs {needed / 2**20:,.1f} MiB with {warps:,} warp(s), and "
                f"{device.backend} has {room / 2**20:,.1f} MiB to spare; {mend}"
            )
        warps = max(1, min(warps - 1, warps * room // needed))
    return warps
