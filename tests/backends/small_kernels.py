"""Running a small test kernel on any device."""

import numpy as np

from dumato.backends.abi import Parameter, Scratch, Shared, declare
from dumato.backends.device import Kernel
from dumato.native.source import flatten

LAUNCH = {"warps": 0}
ARGS = {
    "choice": 0,
    "number": 0,
    "data": np.arange(2048, dtype=np.int32),
    "ext": Scratch(np.int32, 40, rows=2),
    "out": Shared(np.uint64, 256),
}
_OPENING = (
    '#include "warp/warp.cuh"\n'
    "KERNEL search(const Launch launch, const Args args) { if (warp_id() >= launch.warps) return; "
    "i32* row = args.ext.mine(); u64* out = args.out; const int me = lane(), n = args.number; "
    "u64* shared = warp_shared(SHARED_BYTES_PER_WARP); switch (args.choice) {\n"
)


class Cases:
    """One kernel with a case for each named body, so that many tests share one compile.

    A body may use `row` (scratch), `shared`, `out`, `me` (the lane) and `n` (a number that the
    compiler cannot see). Each of its lines stays a line of the file "cases.cu".
    """

    def __init__(self, **bodies):
        self._names, self._lines, text = list(bodies), {}, _OPENING
        for choice, (name, body) in enumerate(bodies.items()):
            self._lines[name] = text.count("\n") + 1
            text += f"case {choice}: {{ {body} }} break;\n"
        generated = {"parameters.cuh": declare({"Launch": LAUNCH, "Args": ARGS})}
        self.kernel = Kernel("cases.cu", flatten("cases.cu", text + "}}", generated))

    def line(self, name, offset=0):
        return f"cases.cu:{self._lines[name] + offset}"

    def start(self, device, name, buffers, warps=1, n=0):
        args = {**ARGS, "choice": self._names.index(name), "number": n}
        addresses = {field: buffer.address for field, buffer in buffers.items()}
        device.load(self.kernel)
        device.start(
            self.kernel, warps, Parameter({"warps": warps}, {}), Parameter(args, addresses)
        )

    def run(self, device, name, warps=1, n=0, buffers=None):
        """The content of `out` after one launch."""
        buffers = buffers or allocate(device, warps)
        self.start(device, name, buffers, warps, n)
        device.wait()
        return buffers["out"].read(np.uint64, ARGS["out"].count)


def allocate(device, warps=1):
    return {
        "data": device.upload(ARGS["data"]),
        "ext": device.allocate(ARGS["ext"], warps),
        "out": device.allocate(ARGS["out"], warps),
    }


#: Kernels that break no rule.
SOUND = Cases(
    votes="""out[me] = warp_ballot(me % 3 == 0); out[32 + me] = __any_sync(ALL_LANES, me == n);
        out[64 + me] = __all_sync(ALL_LANES, me != n); __syncwarp();
        out[96 + me] = __match_any_sync(ALL_LANES, u64(me % 4) << 40);""",
    shuffles="""const u64 v = u64(me) << 32 | me; out[me] = warp_shuffle(v, 31 - me);
        out[32 + me] = __shfl_xor_sync(ALL_LANES, me, 5);
        out[64 + me] = __shfl_up_sync(ALL_LANES, me, 3);
        out[96 + me] = __shfl_down_sync(ALL_LANES, me, 3, 8);
        out[128 + me] = __shfl_sync(ALL_LANES, me * 0.5, 2, 4) * 2;""",
    bits="""if (me == 0) { out[0] = __popc(n); out[1] = __ffs(n); out[2] = __clz(n);
        const u64 wide = u64(n) << 32;
        out[3] = __popcll(wide); out[4] = __ffsll(wide); out[5] = __clzll(wide); }""",
    atomics="""atomicAdd(out, u64(me) << 32); atomicOr(out + 1, 1ull << me);
        atomicMax(out + 2, u64(me)); atomicMin(reinterpret_cast<i64*>(out + 3), i64(-me));
        atomicXor(out + 4, u64(me + 1)); atomicInc(reinterpret_cast<u32*>(out + 5), 9);
        if (atomicCAS(out + 6, 0ull, u64(me + 1)) == 0) atomicAdd(out + 7, 1ull);
        load_volatile(out);""",
    total="""for_lanes(40, [&](int i) { row[i] = args.data[i]; }); shared[me] = warp_id();
        warp_sync(); const u64 sum = warp_sum(row[39 - me] + shared[31 - me]);
        if (me == 0) atomic_add(out, sum);""",
    arrival="out[atomic_add(out + 255, 1)] = me;",
    turns="""for (int i = 0; i < 4 * n; ++i) {
        if (me == 0 && i % n == 0) out[atomic_add(out + 255, 1)] = warp_id();
        warp_sync(); }""",
    handover="""if (warp_id() == 3 && me == 0) atomic_add(out, 1);
        while (!warp_shuffle(me ? 0 : load_volatile(out), 0)) {}""",
    keep="row[me] = me + n; shared[me] = 1;",
    recall="out[me] = row[31 - me];",
    recall_shared="out[me] = shared[me];",
    strided="if (me < 16) out[me] = args.data[me * n];",
    uneven="for (int i = 0; i < (warp_id() + 1) * me; ++i) atomic_add(out, 1);",
)
