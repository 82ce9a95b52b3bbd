import errno
import fcntl
import os
from pathlib import Path

import pytest

from masw_dist import InputError, MaswError
from masw_dist.store.claim import claim, holds_a_run
from masw_dist.store.folder import Folder


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_flock_the_newest_writer_owns_the_folder(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    folder = Folder.at("run")
    with claim(folder) as first, claim(folder) as second:
        second.require_current()
        with pytest.raises(MaswError, match="taken over"):
            first.require_current()
    assert os.listdir("run") == [".masw-owner"]


def test_with_flock_a_second_writer_is_refused():
    with claim(Folder.at("run")) as first:
        with pytest.raises(InputError, match="Another masw run"), claim(first.folder):
            pass
        assert first.is_current()


def test_what_file_browsers_leave_does_not_fill_a_folder():
    for name in (".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini", "Desktop.ini"):
        Path(name).touch()
    assert not holds_a_run(Folder.at("."))
    Path("my desktop.ini").touch()
    with pytest.raises(InputError, match="other files"):
        holds_a_run(Folder.at("."))
