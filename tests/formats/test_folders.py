"""Nothing is lost: kills, full disks, read-only folders, second runs and foreign folders."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from lintegrate.errors import InputError
from lintegrate.formats.storage.folders import claim_folder, restore_previous
from lintegrate.formats.storage.journal import recover

OLD = {"a.txt": "old a", "sub/b.txt": "old b", "gone.txt": "old c"}
NEW = {"a.txt": "new a", "sub/b.txt": "new b", "new/d.txt": "new d"}
CHANGE = {Path(name): text for name, text in (NEW | {"gone.txt": None}).items()}

# Kills itself just before the n-th call that changes the disk.
KILLED_WRITER = f"""
import os, signal, sys
from pathlib import Path, PosixPath
from lintegrate.formats.storage.folders import claim_folder

left = int(sys.argv[2])

def counted(call):
    def wrapper(*arguments, **options):
        global left
        left -= 1
        if left < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments, **options)
    return wrapper

with claim_folder(Path(sys.argv[1]), is_output=False) as folder:
    os.fsync, os.replace, os.rename = counted(lambda file: None), counted(os.replace), counted(os.rename)
    folder.replace({CHANGE!r})
    os.kill(os.getpid(), signal.SIGKILL)
"""


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".lintegrate" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def fill(folder):
    for name, text in OLD.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def write(path, files, is_output=False, **options):
    with claim_folder(path, is_output) as folder:
        folder.replace({Path(name): text for name, text in files.items()}, **options)


def killed_at(folder, step):
    done = subprocess.run([sys.executable, "-c", KILLED_WRITER, folder, str(step)], check=False)
    assert done.returncode == -signal.SIGKILL


@pytest.fixture
def folder(tmp_path):
    return fill(tmp_path / "data")


def test_a_kill_at_any_step_leaves_the_old_set_or_the_new_one_and_no_lock(tmp_path):
    outcomes, torn = [], 0
    for step in range(13):
        folder = fill(tmp_path / str(step))
        killed_at(folder, step)
        torn += visible(folder) not in (OLD, NEW)
        recover(folder)
        outcomes.append(visible(folder))
        write(folder, {"a.txt": "later"})
    assert torn >= 3
    assert outcomes == [OLD] * 12 + [NEW]


def test_recovery_keeps_a_file_that_was_edited_after_the_kill(folder):
    killed_at(folder, 10)
    assert (folder / "a.txt").read_text() == "new a"
    (folder / "a.txt").write_text("mine")
    recover(folder)
    assert visible(folder) == OLD | {"a.txt": "mine"}


@pytest.mark.parametrize(("call", "count"), [("fsync", 7), ("replace", 4), ("rename", 1)])
def test_a_full_disk_at_any_step_changes_nothing(folder, monkeypatch, call, count):
    real = getattr(os, call)
    for failing in range(count):
        calls = iter(range(100))

        def full(*arguments, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, call, full)
        with pytest.raises(InputError, match=r"No space left.*no file was changed"):
            write(folder, CHANGE)
        assert visible(folder) == OLD
        assert not (folder / ".lintegrate").exists()


def test_a_read_only_folder_is_refused_at_once(folder, monkeypatch):
    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # permissions do not bind root
    with pytest.raises(InputError, match=r"Read-only.*--out"), claim_folder(folder, is_output=False):
        pytest.fail("the run must not begin")


def test_obstacles_are_found_before_writing(folder, monkeypatch):
    with claim_folder(folder, is_output=False) as claimed:
        with pytest.raises(InputError, match="a folder stands"):
            claimed.check_writable(["sub"])
        with pytest.raises(InputError, match="Not a directory"):
            claimed.check_writable(["a.txt/x"])
        monkeypatch.setattr(os, "access", lambda *_: False)
        with pytest.raises(InputError, match=r"a\.txt: the file is read-only"):
            claimed.check_writable(["a.txt"])


def test_a_second_run_is_refused_and_does_not_disturb_the_first(folder):
    with claim_folder(folder, is_output=False) as first:
        for _ in range(2):
            with pytest.raises(InputError, match="another lintegrate run"):
                write(folder, {"a.txt": "second"})
        first.replace(CHANGE)
    assert visible(folder) == NEW


def test_restoring_goes_back_before_all_saves_of_the_run_and_can_be_undone(folder):
    with claim_folder(folder, is_output=False) as claimed:
        claimed.replace({Path("a.txt"): "first"})
        claimed.replace({Path("a.txt"): "second"})
        claimed.replace(CHANGE)
    restore_previous(folder)
    assert visible(folder) == OLD
    restore_previous(folder)
    assert visible(folder) == NEW


def test_a_report_does_not_displace_the_restorable_set(folder):
    write(folder, CHANGE)
    write(folder, {"page.html": "page"}, restorable=False)
    restore_previous(folder)
    assert visible(folder) == OLD | {"page.html": "page"}


def test_nothing_to_restore_is_an_error(folder):
    with pytest.raises(InputError, match="no run has replaced"):
        restore_previous(folder)


def test_restoring_a_copy_leaves_the_files_outside_it_alone(folder, tmp_path):
    write(folder, {"a.txt": "new", tmp_path / "outside.txt": "new"})
    restore_previous(shutil.copytree(folder, tmp_path / "copy"))
    assert visible(tmp_path / "copy") == OLD
    assert (tmp_path / "outside.txt").exists()
    restore_previous(folder)
    assert not (tmp_path / "outside.txt").exists()


def test_an_output_is_never_a_folder_or_file_of_someone_else(folder):
    write(folder, CHANGE)
    for target in (folder, folder / "a.txt"):
        with pytest.raises(InputError, match="not an output folder"):
            write(target, {"a.txt": "x"}, is_output=True)
    assert visible(folder) == NEW


def test_a_rerun_removes_our_earlier_files_and_keeps_the_users(tmp_path):
    write(tmp_path, OLD, is_output=True)
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, NEW, is_output=True)
    assert visible(tmp_path) == NEW | {"notes.txt": "mine"}


def test_a_link_does_not_lead_out_of_an_output(tmp_path, folder):
    write(tmp_path / "out", {"a.txt": "x"}, is_output=True)
    (tmp_path / "out/sub").symlink_to(folder / "sub")
    with pytest.raises(InputError, match="leads out"):
        write(tmp_path / "out", NEW, is_output=True)
    assert visible(folder) == OLD


def test_an_output_of_another_format_version_is_refused(tmp_path):
    write(tmp_path, OLD, is_output=True)
    (tmp_path / ".lintegrate/output.json").write_text(json.dumps({"version": 2, "files": []}))
    with pytest.raises(InputError, match="format version 2"):
        write(tmp_path, NEW, is_output=True)


def test_a_run_that_writes_nothing_leaves_nothing(tmp_path):
    with claim_folder(tmp_path / "new/out"):
        pass
    assert list(tmp_path.iterdir()) == []
