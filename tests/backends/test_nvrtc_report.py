import pytest

from dumato.backends.abi import layout
from dumato.errors import CompileError
from tests.backends.small_kernels import ARGS, LAUNCH, SOUND, Cases
from tools import nvrtc

needs_nvrtc = pytest.mark.skipif(not nvrtc.is_available(), reason="needs NVRTC")


@needs_nvrtc
@pytest.mark.parametrize("end", [0, 1], ids=["oldest", "newest"])
def test_the_emulators_own_tests_are_real_cuda(end):
    report = nvrtc.compile_kernel(SOUND.kernel, nvrtc.architectures()[end])
    assert f".target sm_{report.architecture}" in report.ptx
    assert report.parameter_sizes == (layout(LAUNCH).itemsize, layout(ARGS).itemsize)
    assert (report.spills, report.stack_frame, report.warnings) == (0, 0, ())


@needs_nvrtc
def test_local_arrays_spills_and_warnings_are_reported():
    cases = Cases(
        indexed="i32 own[64]; for (int i = 0; i < n; ++i) own[i] = row[i]; out[me] = own[me];",
        crowded="""int unused; u64 own[160];
            _Pragma("unroll") for (int i = 0; i < 160; ++i) own[i] = load_volatile(out + i);
            _Pragma("unroll") for (int i = 160; i--;) *(volatile u64*)out = own[i];""",
    )
    report = nvrtc.compile_kernel(cases.kernel, 80)
    assert report.stack_frame >= 256 and report.spills > 0
    assert any('"unused"' in warning for warning in report.warnings)


@needs_nvrtc
def test_an_error_names_the_original_line():
    with pytest.raises(CompileError, match=r"cases.cu\(3\)"):
        nvrtc.compile_kernel(Cases(wrong="undeclared();").kernel, 80)


@pytest.mark.parametrize(
    ("registers", "architecture", "warps"),
    [(32, 80, 64 / 64), (64, 80, 32 / 64), (65, 80, 28 / 64), (64, 75, 32 / 32), (32, 86, 44 / 48)],
)
def test_occupancy(registers, architecture, warps):
    assert nvrtc.occupancy(registers, architecture) == warps
