"""Compiles a kernel for any GPU architecture as `cupy.RawModule` would, with no GPU or CuPy."""

import ctypes
import functools
import re
from typing import NamedTuple

from dumato.backends.abi import LANES, WARPS_PER_BLOCK
from dumato.backends.cuda import BLOCK_SHARED_BYTES, NVRTC_OPTIONS
from dumato.backends.device import Kernel
from dumato.errors import CompileError, MachineError

#: The first architecture whose lanes are scheduled independently.
VOLTA = 70

# Resident warps and KiB of shared memory of one SM. Those not named are like the consumer GPUs.
_SM_LIMITS = {
    70: (64, 96),
    72: (64, 96),
    75: (32, 64),
    80: (64, 164),
    87: (48, 164),
    90: (64, 228),
    100: (64, 228),
    103: (64, 228),
}
_CONSUMER_LIMITS = (48, 100)


class Report(NamedTuple):
    architecture: int
    registers: int
    #: Bytes stored plus bytes loaded.
    spills: int
    stack_frame: int
    #: Resident warps as a share of the most that an SM can hold.
    occupancy: float
    parameter_sizes: tuple[int, ...]
    warnings: tuple[str, ...]
    ptx: str


@functools.cache
def _nvrtc() -> ctypes.CDLL:
    try:
        from cuda.pathfinder import load_nvidia_dynamic_lib

        return ctypes.CDLL(load_nvidia_dynamic_lib("nvrtc").abs_path)
    except (ImportError, RuntimeError) as error:
        raise MachineError(f"no NVRTC ({error}); install dumato's `test` extra") from None


def is_available() -> bool:
    try:
        _nvrtc()
    except MachineError:
        return False
    return True


def architectures() -> tuple[int, int]:
    """The oldest and the newest that both dumato and the installed NVRTC support."""
    count = ctypes.c_int()
    _nvrtc().nvrtcGetNumSupportedArchs(ctypes.byref(count))
    supported = (ctypes.c_int * count.value)()
    _nvrtc().nvrtcGetSupportedArchs(supported)
    return min(number for number in supported if number >= VOLTA), max(supported)


def options(architecture: int) -> tuple[str, ...]:
    """Ours and those that CuPy adds, but for its include paths: kernels include nothing."""
    added = ("-ftz=true", f"-arch=sm_{architecture}", "--device-as-default-execution-space")
    return (*NVRTC_OPTIONS, *added)


def occupancy(registers: int, architecture: int) -> float:
    """An SM has four register files of 16,384, which a warp takes in units of 256."""
    most_warps, shared_kib = _SM_LIMITS.get(architecture, _CONSUMER_LIMITS)
    per_warp = -(-registers * LANES // 256) * 256
    reserved = 1024 if architecture >= 80 else 0
    blocks = min(
        min(most_warps, 4 * (16384 // per_warp)) // WARPS_PER_BLOCK,
        shared_kib * 1024 // (BLOCK_SHARED_BYTES + reserved),
    )
    return blocks * WARPS_PER_BLOCK / most_warps


def _text(program: ctypes.c_void_p, part: str) -> str:
    size = ctypes.c_size_t()
    getattr(_nvrtc(), f"nvrtcGet{part}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value + 1)
    getattr(_nvrtc(), f"nvrtcGet{part}")(program, text)
    return text.value.decode(errors="replace")


def _log_and_ptx(kernel: Kernel, architecture: int) -> tuple[str, str]:
    nvrtc, program = _nvrtc(), ctypes.c_void_p()
    major, minor = ctypes.c_int(), ctypes.c_int()
    nvrtc.nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    # Neither changes the code. A result from the driver's cache would come with no figures.
    reporting = ["--ptxas-options=-v", *["--no-cache"] * ((major.value, minor.value) >= (12, 9))]
    given = [option.encode() for option in (*options(architecture), *reporting)]
    source, name = kernel.source.encode(), kernel.name.encode()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, name, 0, None, None)
    try:
        if nvrtc.nvrtcCompileProgram(program, len(given), (ctypes.c_char_p * len(given))(*given)):
            log = _text(program, "ProgramLog")
            raise CompileError(f"cannot compile {kernel.name} for sm_{architecture}:\n{log}")
        return _text(program, "ProgramLog"), _text(program, "PTX")
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def _parameter_sizes(ptx: str) -> tuple[int, ...]:
    """From lines such as `.param .align 8 .b8 search_param_0[56]`."""
    found = re.findall(r"\.param [^\n]*\.[a-z](\d+) [^\n]*search_param_\d+(?:\[(\d+)\])?", ptx)
    return tuple(int(bits) // 8 * int(count or 1) for bits, count in found)


def compile_kernel(kernel: Kernel, architecture: int) -> Report:
    """Compile for `architecture`, such as 80 for sm_80, and report what the kernel needs."""
    log, ptx = _log_and_ptx(kernel, architecture)

    def figures(pattern: str) -> list[int]:
        return [int(figure) for figure in re.findall(pattern, log)]

    if not (registers := max(figures(r"Used (\d+) registers"), default=0)):
        raise CompileError(f"NVRTC reported no kernel in {kernel.name}:\n{log}")
    return Report(
        architecture,
        registers,
        spills=sum(figures(r"(\d+) bytes spill")),
        stack_frame=sum(figures(r"(\d+) bytes stack frame")),
        occupancy=occupancy(registers, architecture),
        parameter_sizes=_parameter_sizes(ptx),
        warnings=tuple(re.findall(r"^.*\(\d+\): warning.*", log, re.M)),
        ptx=ptx,
    )
