import importlib.util
import logging
import os
import shlex
import subprocess
import sys
import tempfile

import pytest

from dumato.errors import CompileError, MachineError
from dumato.native import cache, compiler
from dumato.native.compiler import Unit, load_library
from tests.support import ROOT

SOURCE = 'extern "C" __attribute__((visibility("default"))) int answer() { return ANSWER; }\n'
UNIT = Unit(SOURCE, ("-DANSWER=42",))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def count(folder, suffix):
    return len(list(folder.glob(f"*{suffix}")))


def test_only_the_first_use_compiles_and_says_so(folder, caplog):
    before = cache.compile_seconds()
    with caplog.at_level(logging.INFO, "dumato"):
        assert [load_library("a", [UNIT]).answer() for _ in range(2)] == [42, 42]
    assert caplog.messages == ["compiling a (first use only)"]
    assert cache.compile_seconds() > before


def test_the_key_holds_source_flags_cpu_and_compiler(folder, tmp_path, monkeypatch):
    wrapper = tmp_path / "c++"
    wrapper.write_text(f'#!/bin/sh\nexec {shlex.join(compiler.require_compiler().command)} "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("CXX", str(wrapper))
    assert load_library("a", [UNIT]).answer() == 42
    assert load_library("a", [Unit(SOURCE, ("-DANSWER=7",))]).answer() == 7
    assert load_library("a", [Unit(SOURCE.replace("ANSWER", "-ANSWER"), UNIT.flags)]).answer() < 0
    wrapper.write_text(wrapper.read_text() + "# upgraded\n")
    load_library("a", [UNIT])
    monkeypatch.setattr(compiler, "cpu_features", lambda: frozenset({"another"}))
    load_library("a", [UNIT])
    assert count(folder, ".so") == 5


def test_libraries_share_a_unit(folder):
    for name in ("a", "b"):
        load_library(name, [UNIT, Unit(f"int {name};", ())])
    assert count(folder, ".o") == 3


def start_process():
    code = (
        "from dumato.native.compiler import *;"
        f"print(load_library('a', [Unit(*{tuple(UNIT)!r})]).answer())"
    )
    return subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE)


def test_two_processes_at_once(folder):
    processes = [start_process(), start_process()]
    assert [process.communicate()[0] for process in processes] == [b"42\n"] * 2
    assert sorted(path.suffix for path in folder.iterdir() if path.is_file()) == [".o", ".so"]


@pytest.mark.parametrize("damaged", [[".so"], [".so", ".o"]])
def test_damaged_files_are_rebuilt(folder, damaged):
    start_process().communicate()
    for path in folder.iterdir():
        if path.suffix in damaged:
            path.write_bytes(b"damaged")
    if ".o" in damaged:
        with pytest.raises(CompileError):
            load_library("a", [UNIT])
    assert load_library("a", [UNIT]).answer() == 42


def test_a_failed_compile_leaves_nothing(folder):
    with pytest.raises(CompileError, match=r"(?s)cannot compile a.*ANSWER"):
        load_library("a", [Unit(SOURCE, ())])
    assert not [path for path in folder.iterdir() if path.is_file()]


@pytest.mark.parametrize("planted", [False, True])
def test_a_home_that_cannot_be_written(tmp_path, monkeypatch, request, planted):
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("DUMATO_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cache._temporary_directory.cache_clear()
    request.addfinalizer(cache._temporary_directory.cache_clear)
    usual = tmp_path / f"dumato-{os.getuid()}"
    if planted:
        usual.mkdir()
        usual.chmod(0o777)
    assert load_library("a", [UNIT]).answer() == 42
    assert cache.cache_directory().parent == tmp_path
    assert count(usual, ".so") == (not planted)


@pytest.mark.parametrize("has_links", [True, False])
def test_the_first_writer_wins(folder, monkeypatch, has_links):
    def no_link(*_):
        raise PermissionError

    def overtaken(draft):
        cache.cached_file("a", lambda rival: rival.write_text("first"))
        draft.write_text("second")

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    assert cache.cached_file("a", overtaken).read_text() == "first"
    assert os.listdir(folder) == ["a"]


def test_a_library_that_does_not_load_here_is_left_to_other_hosts(folder):
    start_process().communicate()
    (library,) = folder.glob("*.so")
    library.write_bytes(b"for another host")
    assert load_library("a", [UNIT]).answer() == 42
    assert library.read_bytes() == b"for another host"


def share_with_group(path):
    path.chmod(0o770)
    os.chown(path, -1, 54321)


@pytest.mark.parametrize("part", ["file", "folder", "parent"])
@pytest.mark.parametrize(
    "expose",
    [lambda path: path.chmod(0o777), share_with_group, lambda path: os.chown(path, 54321, -1)],
    ids=["all write", "a group writes", "another owns"],
)
def test_nothing_is_taken_from_where_another_user_can_write(
    tmp_path, monkeypatch, notes, part, expose
):
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path / "parent/folder"))
    monkeypatch.setattr(cache, "_temporary_directory", lambda: tmp_path)
    file = cache.cached_file("file", lambda draft: draft.write_text("planted"))
    try:
        expose(next(path for path in (file, *file.parents) if path.name == part))
    except OSError:
        pytest.skip("needs the right to give files away")
    assert cache.cached_file("file", lambda draft: draft.write_text("ours")).read_text() == "ours"
    assert ("another user" in notes()) == (part != "file")


def test_a_generous_umask_does_not_spoil_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DUMATO_CACHE", str(tmp_path / "a/b"))
    before = os.umask(0)
    try:
        for text in ("first", "second"):
            cache.cached_file("file", lambda draft, text=text: draft.write_text(text))
    finally:
        os.umask(before)
    assert (tmp_path / "a/b/file").read_text() == "first"


def test_no_compiler_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(MachineError, match=r"no C\+\+ compiler found; install g\+\+ .* `compiler`"):
        load_library("a", [UNIT])


@pytest.mark.skipif(not importlib.util.find_spec("ziglang"), reason="needs the compiler extra")
def test_ziglang_stands_in_for_a_compiler(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    assert "ziglang" in compiler.require_compiler().command
    assert load_library("a", [UNIT]).answer() == 42
