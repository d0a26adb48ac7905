import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from egomjx import caches
from egomjx.datasets import filmed
from egomjx.errors import InputError
from tests.processes import full_disk


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def entries(root):
    return {path for path in root.rglob("*") if path.is_file()}


def test_what_was_used_longest_ago_goes_first_whatever_its_kind(root, monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE_GB", "3.5e-6")
    first, second, third, fourth = (caches.place(kind, b"") for kind in ("clips", "jax", "films", "traced"))
    for time, path in enumerate([first, second, third]):
        caches.write(path, bytes(1000))
        os.utime(path, (time, time))
    assert caches.read(first) == bytes(1000)
    caches.write(fourth, bytes(1000))
    caches.write(second, bytes(4000))  # It could never fit, so nothing makes way for it.
    assert entries(root) == {first, third, fourth}


def test_many_writes_stay_within_the_limit(root, monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE_GB", "1e-5")
    sizes = []
    for size in np.random.default_rng(0).integers(100, 900, 80):
        caches.write(caches.place("clips", bytes(size)), bytes(size))
        sizes.append(sum(path.stat().st_size for path in entries(root)))
    assert 8000 < min(sizes[40:]) < max(sizes) <= 10_000


def test_eviction_deletes_only_entries_and_abandoned_scratch_files(root, monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE_GB", "1e-6")
    (root / "clips").mkdir(parents=True)
    mine, abandoned, jaxs, in_use = (
        root / "clips" / name for name in ("walk.npz", f".{'a' * 12}.npz", f"jit_f-{'a' * 64}-cache", f".{'b' * 12}")
    )
    for path in (mine, abandoned, jaxs, in_use):
        path.write_bytes(bytes(2000))
        os.utime(path, None if path == in_use else (0, 0))
    caches.write(new := caches.place("clips", b""), b"new")
    assert entries(root) == {mine, in_use, new}


@pytest.mark.parametrize(("name", "value"), [("EGOMJX_CACHE", "off"), ("EGOMJX_CACHE_GB", "0")])
def test_switch_turns_off_reading_and_writing(name, value, root, tmp_path, monkeypatch):
    def film(content):
        return filmed.cached(caches.place("films", b""), lambda: {"flow": content})["flow"]

    monkeypatch.chdir(tmp_path)
    assert (film(1), film(2)) == (1, 1)
    before = set(tmp_path.rglob("*"))
    monkeypatch.setenv(name, value)
    assert (film(3), film(4), caches.program_folder("jax")) == (3, 4, None)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("value", ["10 GB", "-1", "nan"])
def test_bad_limit_is_refused(value, monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE_GB", value)
    with pytest.raises(InputError, match=r"EGOMJX_CACHE_GB.*gigabytes"):
        caches.root()


def test_full_disk_leaves_no_part_of_an_entry(root):
    with full_disk(100):
        caches.write(caches.place("clips", b""), bytes(1000))
    assert not entries(root)


def test_last_of_a_disk_is_left_for_outputs(root, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=caches.SPARE_BYTES + 500))
    for size in (400, 600):
        caches.write(caches.place("clips", bytes(size)), bytes(size))
    assert [path.stat().st_size for path in entries(root)] == [400]


@pytest.mark.parametrize(
    ("part", "mode", "safe"),
    [
        ("traced", 0o755, True),
        ("traced", 0o757, False),
        ("traced", 0o775, False),
        ("traced", 0o1777, False),
        (".", 0o777, False),
        ("..", 0o777, False),
        (".", 0o1777, True),
    ],
)
def test_programs_get_no_folder_that_others_can_write_to_or_replace(part, mode, safe, root, monkeypatch, capsys):
    monkeypatch.setattr(caches, "_is_own_group", lambda _: False)
    (root / "traced").mkdir(0o755, parents=True)
    root.chmod(0o755)
    (opened := (root / "traced" if part == "traced" else root / part).resolve()).chmod(mode)
    assert [caches.program_folder("traced") for _ in range(2)] == [root / "traced" if safe else None] * 2
    assert capsys.readouterr().err.count(f"other users can write to {opened}.") == (not safe)


def test_link_to_an_open_folder_is_no_safer(root, tmp_path):
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o777)
    root.symlink_to(tmp_path / "open")
    assert caches.program_folder("jax") is None


@pytest.mark.parametrize(("group", "members", "own"), [("ada", [], True), ("ada", ["bob"], False), ("lab", [], False)])
def test_group_may_write_only_if_it_is_the_users_own(group, members, own, monkeypatch):
    monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name="ada"))
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=group, gr_mem=members))
    caches.program_folder("jax").chmod(0o775)
    assert bool(caches.program_folder("jax")) == own


def test_programs_are_safe_under_any_umask():
    before = os.umask(0)
    try:
        caches.write_program(path := caches.program_folder("jax") / caches.name(b""), b"code")
    finally:
        os.umask(before)
    assert caches.read_program(path) == b"code"


def test_program_that_another_user_owns_or_could_edit_is_not_read(monkeypatch):
    caches.write_program(path := caches.program_folder("jax") / caches.name(b""), b"code")
    path.chmod(0o666)
    assert caches.read_program(path) == b""
    path.chmod(0o644)
    assert caches.read_program(path) == b"code"
    monkeypatch.setattr(type(path), "lstat", lambda _: SimpleNamespace(st_uid=os.geteuid() + 1, st_mode=0o644))
    assert caches.read_program(path) == b""
