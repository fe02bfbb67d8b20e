"""Code on disk is used only if it is whole and up to date."""

import os
from types import SimpleNamespace

import pytest

from relopt.cli.terminal import note_on_compiling
from relopt.structures.jit import cache, kernel, tiers

INNER = "@kernel\ndef inner(x):\n    return x * FACTOR + {}\n"
OUTER = "@kernel\ndef outer(x):\n    return inner(x)\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_candidates", lambda: iter([tmp_path / "code", tmp_path / "spare"]))
    return tmp_path / "code"


@pytest.fixture
def run(folder, tmp_path, monkeypatch, capsys):
    """Calls new kernels from two files, and gives the result and whether they were compiled."""
    monkeypatch.setattr(tiers, "KERNELS", [])
    monkeypatch.setenv("RELOPT_KERNELS", tiers.COMPILED)

    def call(factor=2, term=1, x=10):
        names = {"kernel": kernel, "FACTOR": factor}
        for name, text in ("inner.py", INNER.format(term)), ("outer.py", OUTER):
            (tmp_path / name).write_text(text)
            exec(compile(text, tmp_path / name, "exec"), names := names | {"__name__": "relopt"})
        with note_on_compiling():
            return names["outer"](x), capsys.readouterr().err.count("Compiling")

    return call


def test_code_is_compiled_and_announced_once_for_each_type(run):
    assert [run(), run(), run(x=0.25), run()] == [(21, 1), (21, 0), (1.5, 1), (21, 0)]


def test_a_change_in_another_files_kernel_or_constant_is_seen(run):
    assert [run(), run(term=5), run(factor=3)] == [(21, 1), (25, 1), (31, 1)]


def test_code_from_another_numba_is_not_used(run, monkeypatch):
    run()
    monkeypatch.setattr("numba.__version__", "0.1")
    assert run() == (21, 1)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-100], flip_a_bit])
def test_a_damaged_file_is_rebuilt(run, folder, damage):
    run()
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(21, 1), (21, 0)]


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(run, folder):
    run()
    (file,) = folder.iterdir()
    file.unlink()
    file.mkdir()
    assert [run(), run()] == [(21, 1), (21, 1)]
    assert list(folder.iterdir()) == [file]


def test_a_read_only_folder_is_read_and_the_next_is_written(run, folder, monkeypatch):
    run()
    is_writable = cache._is_writable
    monkeypatch.setattr(cache, "_is_writable", lambda path: path != folder and is_writable(path))
    assert [run(), run(term=5), run(term=5)] == [(21, 0), (25, 1), (25, 0)]
    assert len(list(folder.iterdir())) == 1


def test_with_nowhere_to_write_every_run_compiles(run, folder):
    folder.touch()
    folder.with_name("spare").touch()
    assert [run(), run()] == [(21, 1), (21, 1)]


needs_owners = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")


@needs_owners
@pytest.mark.parametrize("mode", [0o664, 0o646])
def test_a_file_that_others_may_write_is_not_loaded(run, folder, mode):
    umask = os.umask(0)
    try:
        run()
        (file,) = folder.iterdir()
        assert (folder.stat().st_mode & 0o777, file.stat().st_mode & 0o777) == (0o755, 0o644)
        file.chmod(mode)
        assert [run(), run()] == [(21, 1), (21, 0)]
    finally:
        os.umask(umask)


@needs_owners
def test_only_the_files_of_this_user_root_and_the_installer_are_read(folder, monkeypatch):
    cache.write("kernel-1-1", b"code")
    installer = os.stat(cache.__file__).st_uid
    monkeypatch.setattr(os, "geteuid", lambda: installer + 1)
    found = []
    for owner in 0, installer, installer + 1, installer + 2:
        with monkeypatch.context() as patch:
            status = SimpleNamespace(st_uid=owner, st_mode=0o644)
            patch.setattr(os, "fstat", lambda _, status=status: status)
            found.append(cache.read("kernel-1-1"))
    assert found == [b"code", b"code", b"code", None]


def test_only_old_code_of_other_versions_is_deleted(folder):
    folder.mkdir()
    outdated = {"inner-v1-reals", "draft-" + "0" * 16}
    kept = {"inner-v3-integers", "outer-v1-reals", "draft-notes"}
    for name in outdated | kept:
        (folder / name).touch()
        os.utime(folder / name, (0, 0))
    (folder / "inner-v2-reals").touch()
    cache.write("inner-v3-reals", b"code")
    assert set(os.listdir(folder)) == kept | {"inner-v2-reals", "inner-v3-reals"}


def test_kernels_are_compiled_where_the_source_is_not_installed(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_HERE", tmp_path / "archive.zip")
    monkeypatch.setattr(cache, "_compiler", cache._compiler.__wrapped__)
    assert [run(), run()] == [(21, 1), (21, 0)]
