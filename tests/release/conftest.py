import shutil
import tarfile

import pytest

from tests.release import make

every_release = pytest.mark.parametrize("release", make.RELEASES, indirect=True, ids=str)


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    for release in make.RELEASES:
        with tarfile.open(release / "files.tar.xz") as archive:
            archive.extractall(folder / release.commit, filter="data")
    return folder


@pytest.fixture
def release(request, unpacked, tmp_path, monkeypatch):
    """Makes a copy of what a release wrote the current folder. It is the first, unless the test names another."""
    release = getattr(request, "param", make.FIRST)
    monkeypatch.chdir(shutil.copytree(unpacked / release.commit, tmp_path / "release"))
    return release
