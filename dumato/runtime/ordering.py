"""Peeling, orienting and sorting a graph on a device, with the host's results exactly."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import LANES, Field, Fixed, Parameter, Shared, declare, record
from dumato.backends.device import Buffer, Kernel
from dumato.graph.generators import rmat
from dumato.graph.graph import Graph
from dumato.graph.orderer import Lists, Orderer, Vertices, degrees_of, inverse
from dumato.native.source import flatten
from dumato.runtime.residence import Residence
from dumato.runtime.self_check import prove

PEEL, SORT = "ordering/peel.cu", "ordering/sort.cu"

_LIST_ARCS, _COUNT_DIGITS, _SCATTER, _CUT_LISTS = range(4)  # `Pass` in sort.cu.
_DIGIT_BITS, _PIECE_SIZE = 8, 1024
_PIECE = record("Piece", first="i8", size="i8")
_PROGRESS = record("Progress", queued="u8", least_complement="u8")
#: A warp's least share of a sort, which repays its counters.
_SORTED_BY_A_WARP = 16 * LANES
#: The host peels about so many edges in the time of one launch. A graph with more rounds than
#: that repays, such as a long path, goes back to the host.
_EDGES_A_LAUNCH, _FREE_LAUNCHES = 4000, 256


def _shared(array: NDArray[Any]) -> Shared:
    return Shared(array.dtype, len(array))


class _Passes:
    """One kernel's memory, and its launches over ranges of items."""

    def __init__(self, owner: "DeviceOrderer", name: str, args: Mapping[str, Field]) -> None:
        self._owner, self._device, self.args = owner, owner.residence.device, dict(args)
        structs = declare({"Launch": self._launch(0, 0, 0, 0), "Args": args})
        self.kernel = Kernel(name, flatten(name, None, {"parameters.cuh": structs}))
        self._device.load(self.kernel)
        prove(self.kernel, [owner.residence], _orders_as_the_host_does)
        self.most_warps = self._device.resident_warps(self.kernel)
        self.buffers: dict[str, Buffer] = {}
        for field, value in args.items():
            if isinstance(value, np.ndarray):
                self.buffers[field] = owner.residence.upload(value)
            elif isinstance(value, Shared):
                self.buffers[field] = self._device.allocate(value, 1)

    @staticmethod
    def _launch(warps: int, first: int, end: int, share: int) -> dict[str, Field]:
        return {
            "warps": warps,
            "first": np.int64(first),
            "end": np.int64(end),
            "share": np.int64(share),
        }

    def run(self, first: int, end: int, least_share: int, changes: Mapping[str, Field]) -> int:
        """Returns the number of warps."""
        share = max(least_share, -(-(end - first) // self.most_warps))
        warps = max(1, -(-(end - first) // share))
        self.args |= changes
        addresses = {field: buffer.address for field, buffer in self.buffers.items()}
        launch = Parameter(self._launch(warps, first, end, share), {})
        self._device.start(self.kernel, warps, launch, Parameter(self.args, addresses))
        self._device.wait()
        self._owner.check()
        return warps


class DeviceOrderer(Orderer):
    """What does not fit the device is left to the host. `check` runs between launches."""

    def __init__(self, residence: Residence, threads: int, check: Callable[[], None]) -> None:
        super().__init__(threads)
        self.residence, self.check = residence, check

    def _has_room(self, vertices: int, arcs: int) -> bool:
        return arcs < 2**32 and 64 * vertices + 21 * arcs < self.residence.device.free_memory()

    def peel(self, graph: Graph) -> tuple[Vertices, Vertices]:
        n, degrees = graph.vertices, degrees_of(graph.offsets)
        if not graph.edges or not self._has_room(n, 2 * graph.edges):
            return super().peel(graph)
        pieces = int(((degrees + (_PIECE_SIZE - 1)) // _PIECE_SIZE).sum(dtype=np.int64))
        args: dict[str, Field] = {"offsets": graph.offsets, "neighbors": graph.neighbors}
        args |= dict.fromkeys(("degrees", "rounds", "cores"), _shared(degrees))
        args |= {"queue": Shared(_PIECE, pieces), "progress": Shared(_PROGRESS, 1)}
        args |= {"piece_size": Fixed(_PIECE_SIZE), "seeds": 0, "core": 0, "round": 0}
        passes = _Passes(self, PEEL, args)
        passes.buffers["degrees"].write(degrees)
        progress = passes.buffers["progress"]
        # Isolated vertices keep the zeros of their round and core number.
        core, done, queued, least = 1, 0, 0, 1
        for number in range(1, _FREE_LAUNCHES + graph.edges // _EDGES_A_LAUNCH):
            if done < queued:
                passes.run(done, done := queued, 1, {"seeds": 0, "round": number - 1})
                least = core + 1
            elif done < pieces:
                progress.write(np.array([(queued, 0)], _PROGRESS))
                passes.run(0, n, LANES, {"seeds": 1, "core": (core := least), "round": number - 1})
            else:
                rounds, cores = (passes.buffers[x].read(np.int32, n) for x in ("rounds", "cores"))
                return np.where(degrees > 0, rounds + 1, 0).astype(np.int32), cores
            queued, complement = progress.read(_PROGRESS, 1)[0].tolist()
            least = 2**64 - 1 - complement if passes.args["seeds"] else least
        return super().peel(graph)

    def sorted_by(self, keys: Vertices) -> Vertices:
        if not len(keys) or not self._has_room(len(keys), len(keys)):
            return super().sorted_by(keys)
        passes = self._sorting(len(keys), 0, {})
        passes.buffers["items"].write(keys.astype(np.int64) << 32 | np.arange(len(keys)))
        self._sort(passes, len(keys), int(keys.max()))
        return passes.buffers["items"].read(np.int64, len(keys)).astype(np.int32)

    def relabelled(self, graph: Graph, order: Vertices, oriented: bool) -> Lists:
        if not graph.edges or not self._has_room(graph.vertices, 2 * graph.edges):
            return super().relabelled(graph, order, oriented)
        return self._lists(graph, order, inverse(order), oriented, renames=True)

    def towards_hubs(self, graph: Graph) -> Lists:
        if not graph.edges or not self._has_room(graph.vertices, 2 * graph.edges):
            return super().towards_hubs(graph)
        ranks = inverse(self.sorted_by(degrees_of(graph.offsets)))
        return self._lists(graph, np.arange(len(ranks), dtype=np.int32), ranks, True, renames=False)

    def _lists(
        self, graph: Graph, order: Vertices, ranks: Vertices, oriented: bool, *, renames: bool
    ) -> Lists:
        n, arcs = graph.vertices, 2 * graph.edges
        starts = np.append(0, np.cumsum(degrees_of(graph.offsets)[order], dtype=np.int64))
        own: dict[str, Field] = {"offsets": graph.offsets, "neighbors": graph.neighbors}
        own |= {"starts": starts, "order": order, "ranks": ranks}
        passes = self._sorting(arcs, n, own | {"oriented": oriented, "renames": renames})
        passes.run(0, arcs, LANES, {"pass": _LIST_ARCS})
        self._sort(passes, arcs, n)
        kept = graph.edges if oriented else arcs
        passes.run(0, max(kept, n + 1), LANES, {"pass": _CUT_LISTS, "count": np.int64(kept)})
        return Lists(
            passes.buffers["new_offsets"].read(np.int64, n + 1),
            passes.buffers["sorted"].read(np.int32, kept),
            passes.buffers["earlier"].read(np.int32, n),
        )

    def _sorting(self, items: int, vertices: int, own: Mapping[str, Field]) -> _Passes:
        args: dict[str, Field] = dict.fromkeys(("offsets", "starts"), np.zeros(0, np.int64))
        args |= dict.fromkeys(("neighbors", "order", "ranks"), np.zeros(0, np.int32))
        args |= dict.fromkeys(("items", "sorted"), Shared(np.uint64, items))
        args |= {
            "places": Shared(np.uint32, -(-items // _SORTED_BY_A_WARP) << _DIGIT_BITS),
            "new_offsets": Shared(np.int64, vertices + 1),
            "earlier": Shared(np.int32, vertices + 1),
            "digit_bits": Fixed(_DIGIT_BITS),
            "count": np.int64(0),
            "vertices": vertices,
        }
        args |= dict.fromkeys(("pass", "shift", "oriented", "renames"), 0)
        return _Passes(self, SORT, args | dict(own))

    def _sort(self, passes: _Passes, count: int, most: int) -> None:
        """The buffer `items`, stably by their upper halves. Those above `most` are all ones."""
        buffers = passes.buffers
        for shift in range(32, 32 + most.bit_length(), _DIGIT_BITS):
            warps = passes.run(0, count, _SORTED_BY_A_WARP, {"pass": _COUNT_DIGITS, "shift": shift})
            counts = buffers["places"].read(np.uint32, warps << _DIGIT_BITS)
            buffers["places"].write(np.cumsum(counts, dtype=np.uint32) - counts)
            passes.run(0, count, _SORTED_BY_A_WARP, {"pass": _SCATTER})
            buffers["items"], buffers["sorted"] = buffers["sorted"], buffers["items"]


def _orders_as_the_host_does(residences: Sequence[Residence]) -> bool:
    graph = rmat(9, 8, seed=1)

    def results(orderer: Orderer) -> list[NDArray[Any]]:
        rounds, cores = orderer.peel(graph)
        order = orderer.sorted_by(rounds)
        return [order, cores, *orderer.relabelled(graph, order, False)]

    device = DeviceOrderer(residences[0], 1, lambda: None)
    return all(map(np.array_equal, results(device), results(Orderer())))
