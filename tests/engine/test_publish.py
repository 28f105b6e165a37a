import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import toy_stages as toy
from raingrid.errors import InputError
from raingrid.storage.digests import file_digest
from raingrid.storage.locking import locked
from raingrid.storage.manifest import LOCK, read_manifest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")
FOREIGN = {"mine.qgz": b"project", "depths/mine.txt": b"notes", "plots/a/b.png": b"plot"}
OLD = {"scaled.txt": b"5.0", "depths/2.txt": b"5.0 2", "rare/100.txt": b"5.0 100"}
NEW = {"scaled.txt": b"15.0", "depths/2.txt": b"15.0 2", "depths/5.txt": b"15.0 5"}


@pytest.fixture
def folder(tmp_path):
    """A project with the old build, and files of the user's in it."""
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "rain.txt").write_text("5")
    toy.build(folder, years=(2, 100))
    for name, content in FOREIGN.items():
        (folder / "build" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "build" / name).write_bytes(content)
    return folder


def rebuild(folder, **arguments):
    toy.build(folder, years=(2, 5), cell_m=3, **arguments)


def values_in(directory):
    files = toy.visible(directory)
    return {name: files[name] for name in files if name not in ("manifest.json", "notes.txt")}


def names_in(directory):
    return sorted(path.name for path in directory.iterdir())


def assert_readable(directory):
    """raingrid finds one whole build, which is returned."""
    root, manifest = read_manifest(directory)
    assert {name: file_digest(root / name) for name in manifest["files"]} == manifest["files"]
    values = {name: (root / name).read_bytes() for name in manifest["files"] if name != "notes.txt"}
    assert values in (OLD, NEW)
    assert FOREIGN.items() <= toy.visible(directory).items()
    return values


def assert_tidy(folder, values):
    assert values_in(folder / "build") == values
    assert names_in(folder) == ["build", "rain.txt"]
    assert read_manifest(folder / "build")[0] == folder / "build"
    assert not {"staging", "journal"} & set(names_in(folder / "build/.raingrid"))


def refuse(*_, **__):
    raise OSError(errno.EPERM, "not on this file system")


@pytest.mark.parametrize("lacking", [None, (os, "link")])
def test_old_outputs_go_and_the_users_files_stay(folder, monkeypatch, lacking):
    if lacking:
        monkeypatch.setattr(*lacking, refuse)
    monkeypatch.chdir(folder / "build/depths")
    (folder / "build/link").symlink_to("plots")
    (folder / "build").chmod(0o750)
    before = (folder / "build").stat()
    rebuild(folder)
    after = (folder / "build").stat()
    assert (after.st_ino, after.st_mode) == (before.st_ino, before.st_mode)
    assert names_in(Path()) == ["2.txt", "5.txt", "mine.txt"]
    assert not (folder / "build/rare").exists()
    (folder / "build/link").unlink()
    assert_tidy(folder, NEW | FOREIGN)


@pytest.fixture(scope="module")
def killed():
    """killed(folder, n): whether a rebuild reached its SIGKILL."""
    command = [sys.executable, toy.__file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:

        def kill(*request):
            print(*request, sep="\t", file=run.stdin, flush=True)
            status = int(run.stdout.readline())
            assert status in (0, -signal.SIGKILL)
            return status != 0

        yield kill


@pytest.fixture
def in_memory(tmp_path, monkeypatch):
    """A folder for hundreds of trials. Only a power cut could tell memory from a disk."""
    monkeypatch.setattr(os, "fsync", lambda _: None)
    parent = "/dev/shm" if os.access("/dev/shm", os.W_OK) else tmp_path
    with tempfile.TemporaryDirectory(dir=parent) as name:
        yield Path(name)


@linux_only
def test_a_kill_before_any_write_leaves_one_whole_build(folder, killed, in_memory):
    seen = []
    for step in itertools.count(1):
        trial = shutil.copytree(folder, in_memory / f"trial{step}")
        if not killed(trial, step):
            break
        seen.append(assert_readable(trial / "build"))
        (trial / "build/depths/later.txt").write_bytes(b"saved after the kill")
        killed(trial, 2 + step % 17)  # the recovery too
        assert_readable(trial / "build")
        rebuild(trial)
        assert_tidy(trial, NEW | FOREIGN | {"depths/later.txt": b"saved after the kill"})
        shutil.rmtree(trial)
    assert [values for values, _ in itertools.groupby(seen)] == [OLD, NEW]


def test_a_second_build_is_refused(folder):
    with locked(folder / "build", LOCK, "build"), pytest.raises(InputError, match="another build"):
        rebuild(folder)


def hold_open(monkeypatch, held):
    """As on Windows, where a file that a program has open cannot be replaced or deleted."""

    def guarded(change):
        def call(*paths, **options):
            if held in map(Path, paths):
                raise PermissionError(errno.EACCES, "Access is denied", *map(str, paths[:1]))
            return change(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", ["scaled.txt", "depths/2.txt", "rare/100.txt", "manifest.json"])
def test_a_file_held_open_is_named_and_the_last_build_stands(folder, monkeypatch, name, has_links):
    before = toy.visible(folder / "build")
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="open in another") as failure:
        hold_open(patch, folder / "build" / name)
        rebuild(folder)
    assert failure.value.filename == str(folder / "build" / name)
    assert toy.visible(folder / "build") == before
    assert_tidy(folder, OLD | FOREIGN)
    rebuild(folder)
    assert_tidy(folder, NEW | FOREIGN)


def test_a_file_held_open_does_not_matter_if_it_stays_the_same(folder, monkeypatch):
    hold_open(monkeypatch, folder / "build/depths/2.txt")
    toy.build(folder, years=(2, 5))
    assert (folder / "build/depths/5.txt").read_text() == "5.0 5"
    assert (folder / "build/depths/2.txt").stat().st_nlink == 2  # one copy, shared with the cache


@pytest.mark.parametrize("failing", [(toy, "spread"), (os, "fsync")])
def test_a_full_disk_leaves_the_last_build(folder, monkeypatch, failing):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space") as failure:
        patch.setattr(*failing, full)
        rebuild(folder)
    assert failure.value.filename == str(folder / "build")
    assert_tidy(folder, OLD | FOREIGN)
    rebuild(folder)
    assert_tidy(folder, NEW | FOREIGN)


def test_bad_data_leaves_the_last_build(folder):
    before = toy.visible(folder / "build")
    (folder / "rain.txt").write_text("bad")
    with pytest.raises(InputError, match="bad rain"):
        rebuild(folder)
    assert toy.visible(folder / "build") == before


@pytest.mark.parametrize("name", ["scaled.txt", "rare/100.txt", "manifest.json"])
@pytest.mark.parametrize("damage", [os.unlink, lambda path: path.write_text("9.0")])
def test_a_deleted_or_edited_file_is_restored(folder, name, damage):
    before = toy.visible(folder / "build")
    damage(folder / "build" / name)
    toy.build(folder, years=(2, 100))
    assert toy.visible(folder / "build") == before


def test_an_old_output_that_was_edited_is_kept(folder, caplog):
    (folder / "build/rare/100.txt").write_text("my figures")
    rebuild(folder)
    assert_tidy(folder, NEW | FOREIGN | {"rare/100.txt": b"my figures"})
    assert "kept as they were edited: rare/100.txt" in caplog.text


def test_a_file_of_the_users_is_never_overwritten(folder):
    (folder / "build/depths/5.txt").write_text("mine")
    with pytest.raises(InputError, match=r"5\.txt: .* did not write this one"):
        rebuild(folder)
    assert_tidy(folder, OLD | FOREIGN | {"depths/5.txt": b"mine"})


def test_another_programs_manifest_is_never_overwritten(tmp_path):
    (tmp_path / "rain.txt").write_text("5")
    (tmp_path / "build").mkdir()
    (tmp_path / "build/manifest.json").write_text('{"name": "a web page"}')
    with pytest.raises(InputError, match="did not write"):
        rebuild(tmp_path)


def test_a_build_may_not_read_its_own_output(folder):
    with pytest.raises(InputError, match="its own output"):
        rebuild(folder, daily=folder / "build/scaled.txt")


def test_stale_overviews_are_pointed_out(folder, caplog):
    (folder / "build/depths/2.txt.ovr").touch()
    rebuild(folder)
    assert "delete them: depths/2.txt.ovr" in caplog.text


def test_until_publishes_in_a_new_folder_but_never_cuts_a_finished_build(folder):
    rebuild(folder, until="scale")
    assert_tidy(folder, OLD | FOREIGN)
    shutil.rmtree(folder / "build")
    rebuild(folder, until="scale")
    assert_tidy(folder, {"scaled.txt": b"15.0"})
    assert read_manifest(folder / "build")[1]["until"] == "scale"
    rebuild(folder, until="spread")
    assert_tidy(folder, NEW)
    assert read_manifest(folder / "build")[1]["until"] is None


def test_a_newer_format_is_neither_read_nor_replaced(folder):
    path = folder / "build/manifest.json"
    path.write_text(json.dumps({"format_version": 99, "raingrid_version": "9.0"}))
    for action in (lambda: read_manifest(path.parent), lambda: rebuild(folder)):
        with pytest.raises(InputError, match=r"raingrid 9\.0 in format 99.*upgrade"):
            action()
