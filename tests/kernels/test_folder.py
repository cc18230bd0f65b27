import os
import tempfile

import pytest

from lintegrate.kernels import folder


@pytest.fixture
def read_only_machine(monkeypatch, tmp_path):
    """Only the temporary folder can be written. A file stands in the way of the others, which stops root too."""
    (blocked := tmp_path / "file").touch()
    (temporary := tmp_path / "tmp").mkdir()
    temporary.chmod(0o1777)
    monkeypatch.setattr(folder, "PACKAGE", blocked)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    return temporary / f"lintegrate-{os.getuid()}"


def test_without_a_writable_install_or_home_the_cache_is_private(read_only_machine):
    assert folder.cache_folder.__wrapped__().parent == read_only_machine
    assert read_only_machine.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("trap", ["open to all", "link", "replaceable"])
def test_a_temporary_folder_that_others_could_fill_is_not_used(read_only_machine, tmp_path, trap):
    if trap == "link":
        (tmp_path / "elsewhere").mkdir(0o700)
        read_only_machine.symlink_to(tmp_path / "elsewhere")
    else:
        read_only_machine.mkdir(0o700)
        (read_only_machine if trap == "open to all" else read_only_machine.parent).chmod(0o777)
    assert folder.cache_folder.__wrapped__() is None
