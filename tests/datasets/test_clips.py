import shutil
import tarfile
import zipfile

import numpy as np
import pytest

from egomjx import generated
from egomjx.datasets import cache, clips, entries
from egomjx.datasets.clips import load_clips
from egomjx.datasets.motions import MotionOptions, read_motion
from egomjx.errors import InputError
from egomjx.formats import amass
from egomjx.motion.motion import Motion
from tests.retarget import rigs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    skeleton_text, motion_text = rigs.to_acclaim(rigs.foreign())
    climb = rigs.walk().qpos.copy()
    climb[:, 2] += np.linspace(0, 1, len(climb))
    files = {
        "cmu/07_01.amc": motion_text.encode(),
        "cmu/7.asf": skeleton_text.encode(),
        "a/walk.npz": amass.encode(rigs.walk()),
        "b/walk.npz": amass.encode(rigs.walk().mirrored()),
        "b/stroll.bvh": rigs.to_bvh(rigs.foreign()).encode(),
        "b/cut.bvh": rigs.to_bvh(rigs.foreign()).encode()[:9000],
        "b/climb.npz": amass.encode(Motion(climb)),
        "b/lonely.amc": motion_text.encode(),
        "LICENSE.txt": b"Terms",
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    np.savez(folder / "a/shape.npz", betas=np.zeros(16), gender="female")
    return folder


@pytest.fixture
def retargeted(monkeypatch, tmp_path):
    """The files that are retargeted, starting from an empty cache."""
    sources, retarget = [], clips.retarget
    monkeypatch.setenv("EGOMJX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(
        clips, "retarget", lambda capture, *rest: sources.append(capture.source) or retarget(capture, *rest)
    )
    return sources


def test_good_clips_load_and_the_rest_are_listed_with_reasons(folder, capsys):
    loaded = load_clips(folder)
    assert [motion.name for motion in loaded.motions] == ["07_01", "a/walk", "b/walk", "stroll"]
    np.testing.assert_array_equal(loaded.motions[3].qpos, read_motion(folder / "b/stroll.bvh").qpos)
    reasons = {
        "LICENSE.txt": "not a motion",
        "climb": "steps",
        "cut": "cut short",
        "lonely": "skeleton",
        "shape": "no poses",
    }
    assert [clip.name for clip in loaded.set_aside] == list(reasons)
    assert [clip for clip in loaded.set_aside if reasons[clip.name] not in clip.reason] == []
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("kind", ["zip", "bztar"])
def test_an_archive_gives_what_its_folder_gives(folder, tmp_path, kind):
    packed, loose = load_clips(shutil.make_archive(tmp_path / "set", kind, folder)), load_clips(folder)
    assert packed.set_aside == loose.set_aside
    for one, other in zip(packed.motions, loose.motions, strict=True):
        assert one.name == other.name
        np.testing.assert_array_equal(one.qpos, other.qpos)


def test_a_folder_of_downloads_loads_although_one_is_cut_short(folder, tmp_path):
    shutil.make_archive(tmp_path / "good", "gztar", folder / "a")
    (tmp_path / "bad.tar.gz").write_bytes((tmp_path / "good.tar.gz").read_bytes()[:50])
    (tmp_path / "loop").symlink_to(tmp_path)
    loaded = load_clips(tmp_path)
    assert [motion.name for motion in loaded.motions] == ["walk"]
    assert loaded.set_aside[0].name == "bad.tar.gz"
    assert "cannot be unpacked" in loaded.set_aside[0].reason


def test_an_archive_writes_nothing_and_its_links_are_not_followed(folder, tmp_path):
    (tmp_path / "in").mkdir()
    with tarfile.open(tmp_path / "in/set.tar", "w") as archive:
        archive.add(folder / "a/walk.npz", "../escaped.npz")
        link = tarfile.TarInfo("link.npz")
        link.type, link.linkname = tarfile.SYMTYPE, str(folder / "b/walk.npz")
        archive.addfile(link)
    assert [motion.name for motion in load_clips(tmp_path / "in/set.tar").motions] == ["escaped"]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["in", "set.tar"]


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_MEMBERS"])
def test_an_archive_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(entries, limit, 1)
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.writestr("a.txt", "ab")
        archive.writestr("b.txt", "ab")
    with pytest.raises(InputError, match="unpacks to more"):
        load_clips(tmp_path / "set.zip")


def test_a_set_with_nothing_usable_says_why(folder, tmp_path):
    for path, message in ((tmp_path, "empty"), (tmp_path / "gone", "no such file"), (folder / "b/climb.npz", "steps")):
        with pytest.raises(InputError, match=message):
            load_clips(path)


def test_the_cache_follows_content_options_and_code_but_not_names(folder, tmp_path, retargeted, monkeypatch):
    path = shutil.copy(folder / "a/walk.npz", tmp_path / "renamed.npz")
    first, second = (load_clips(each).motions[0] for each in (folder / "a/walk.npz", path))
    assert (len(retargeted), second.name) == (1, "renamed")
    np.testing.assert_array_equal(first.qpos, second.qpos)
    shutil.copy(folder / "b/walk.npz", path)
    load_clips(path)
    load_clips(path, MotionOptions(fps=25))
    monkeypatch.setattr(cache.sources, "version", lambda *modules: b"newer")
    load_clips(path)
    assert len(retargeted) == 4


def test_a_changed_skeleton_is_noticed(folder, tmp_path, retargeted):
    copy = shutil.copytree(folder / "cmu", tmp_path / "cmu")
    load_clips(copy)
    (copy / "7.asf").write_text((copy / "7.asf").read_text().replace("length 0.41", "length 0.42"))
    load_clips(copy)
    assert len(retargeted) == 2


def test_a_damaged_or_unwritable_cache_costs_only_time(folder, tmp_path, retargeted, monkeypatch):
    expected = load_clips(folder / "a/walk.npz").motions[0].qpos
    [entry] = (tmp_path / "cache").rglob("*.npz")
    entry.write_bytes(entry.read_bytes()[:500])
    np.testing.assert_array_equal(load_clips(folder / "a/walk.npz").motions[0].qpos, expected)
    monkeypatch.setenv("EGOMJX_CACHE", str(entry))
    np.testing.assert_array_equal(load_clips(folder / "a/walk.npz").motions[0].qpos, expected)


@pytest.mark.slow
def test_the_test_set_is_all_but_the_clip_with_a_chair(samples):
    loaded = load_clips(samples / "cmu/test")
    assert (len(loaded.motions), [clip.name for clip in loaded.set_aside]) == (31, ["86_09"])


def test_a_clip_with_a_seat_is_set_aside_but_furnished_and_cached_with_its_scene(folder, tmp_path, retargeted):
    sitting = generated.generate_interaction("sit", 9)
    clips_folder = shutil.copytree(folder / "a", tmp_path / "set")
    shutil.copy(folder / "b/climb.npz", clips_folder)
    (clips_folder / "rest.bvh").write_text(rigs.to_bvh(rigs.foreign(Motion(sitting.qpos))))
    cold, cached = load_clips(clips_folder), load_clips(clips_folder)
    assert len(retargeted) == 3
    for loaded in (cold, cached):
        assert [clip.name for clip in loaded.set_aside] == ["climb", "rest", "shape"]
        assert [clip.name for clip in (*loaded.motions, *loaded.furnished)] == ["walk", "rest"]
        assert [clip.name for clip in loaded.unfurnished] == ["climb"]
        assert loaded.furnished[0].scene.top[-1] == pytest.approx(sitting.scene.top[0], abs=0.03)
    np.testing.assert_equal(*((each.furnished[0].qpos, *each.furnished[0].scene) for each in (cold, cached)))
    assert cold.unfurnished == cached.unfurnished
