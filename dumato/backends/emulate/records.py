"""What Python and the emulator's runtime share. The C++ declarations are generated from here."""

import numpy as np

from dumato.backends.abi import LANES, WARPS_PER_BLOCK, Field, Shared, declare, record

#: Unowned bytes on both sides of a buffer. An access there is blamed on that buffer.
GUARD_BYTES = 4096
POISON = 0xA5
#: Writable memory has a `CELL` for each word of this size.
WORD_BYTES = 4
#: The flag of a cell whose word holds a value.
WRITTEN = 1
MAX_SITES = 1 << 14
MESSAGE_BYTES = 1024
#: CUDA's limit on a kernel's parameters.
PARAMETER_BYTES = 4096
#: How a launch can fail.
BROKEN_RULE, OUT_OF_MEMORY = 1, 2

#: A buffer. It is read-only if it has no cells, and split between warps if it has a warp stride.
REGION = record(
    "Region",
    name="u8",
    address="u8",
    size="i8",
    cells="u8",
    row_bytes="i8",
    row_stride="i8",
    warp_stride="i8",
    starts_written="u1",
    on_chip="u1",
)
#: Who last used a word, and how. A `code` is an instruction's offset in the kernel's library.
CELL = record(
    "Cell",
    epoch="u8",
    read_code="u4",
    write_code="u4",
    warp="u2",
    readers="u1",
    pollers="u1",
    writers="u1",
    updaters="u1",
    flags="u1",
)
#: The counts of one instruction.
TALLY = record(
    "Tally", code="u4", is_memory="u4", steps="i8", active_lanes="i8", requests="i8", sectors="i8"
)
#: What a device carries from one launch to the next.
PROGRESS = record("Progress", random="u8", epoch="u8", critical_steps="i8")
FAULT = record("Fault", warp="i4", lane="i4", code="u4", other_code="u4", last_line="u8")

#: The runtime's parameter. The first region is the blocks' shared memory.
EMULATION: dict[str, Field] = {
    "blocks": 0,
    "launch_bytes": 0,
    "args_bytes": 0,
    "region_count": 0,
    "step_limit": np.int64(0),
    "regions": np.empty(0, REGION),
    "progress": Shared(PROGRESS, 1),
    "tallies": Shared(TALLY, MAX_SITES),
    "fault": Shared(FAULT, 1),
    "message": Shared(np.uint8, MESSAGE_BYTES),
}


def header() -> str:
    """The text of "emulation.h"."""
    constants = {
        "LANES": LANES,
        "WARPS_PER_BLOCK": WARPS_PER_BLOCK,
        "GUARD_BYTES": GUARD_BYTES,
        "POISON": POISON,
        "WORD_BYTES": WORD_BYTES,
        "WRITTEN": WRITTEN,
        "MAX_SITES": MAX_SITES,
        "MESSAGE_BYTES": MESSAGE_BYTES,
        "PARAMETER_BYTES": PARAMETER_BYTES,
        "BROKEN_RULE": BROKEN_RULE,
        "OUT_OF_MEMORY": OUT_OF_MEMORY,
    }
    text = "".join(f"constexpr int {name} = {value};\n" for name, value in constants.items())
    return text + declare({"Emulation": EMULATION, "Shadow": {"cells": Shared(CELL, 0)}})
