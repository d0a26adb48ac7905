"""Stand-ins for the papers' data sets, laid out as the authors' loaders read them."""

import pickle
import re
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from egomjx import InputError, generated
from egomjx.body import rotations, skeleton
from egomjx.cli import data_flags, paired
from egomjx.datasets.motions import NO_OVERRIDES
from egomjx.datasets.paired.egopose import read_meta
from egomjx.formats.pictures import numbered
from egomjx.motion.capture import WORLD_FROM_Y_UP
from egomjx.retarget import native
from tests.datasets.paired.studio import part, pictures
from tests.processes import ROOT
from tests.retarget import rigs

META = {
    "train": ["0213_take_01"],
    "test": ["0213_take_02"],
    "capture": {"fps": 30},
    "video_mocap_sync": {"0213_take_01": [-12, 20, 100], "0213_take_02": [3, 0, 60]},
}


def write_meta(folder, meta):
    (folder / "meta").mkdir(exist_ok=True)
    (path := folder / "meta/meta_subject_01.yml").write_text(yaml.safe_dump(meta))
    return path


@pytest.mark.slow
def test_egopose_take_is_read_from_its_bvh_and_pictures(tmp_path):
    """Its loader pairs frame k of the motion, at 30 a second, with picture k + offset. The BVH is Z up, in inches."""
    for folder in ("traj", "fpv_frames/0213_take_01"):
        (tmp_path / folder).mkdir(parents=True)
    capture = rigs.turned(rigs.retimed(rigs.foreign(part(0, 150)), 120), rotations.about(rotations.X, np.pi / 2))
    (tmp_path / "traj/0213_take_01.bvh").write_text(rigs.to_bvh(rigs.scaled(capture, 1 / 0.0254), "XYZ"))
    for index, image in enumerate(pictures()[12:]):
        cv2.imwrite(tmp_path / f"fpv_frames/0213_take_01/{index:05d}.png", np.dstack([image[:, 20:140]] * 3))
    (take,) = paired.with_video(write_meta(tmp_path, META), "train", NO_OVERRIDES, None)
    assert (take.motion.name, take.pairing.frames, take.pairing.warnings) == ("0213_take_01", slice(8, 88), ())
    assert take.pairing.measured * 30 == pytest.approx(-12, abs=0.3)
    assert take.motion.joints[:, 0, :2] == pytest.approx(part(20, 100).joints[:, 0, :2], abs=0.015)


def test_egopose_meta_file_chooses_the_takes(tmp_path):
    (listing,) = read_meta(write_meta(tmp_path, META), ("test",), NO_OVERRIDES)
    assert (listing.motion, listing.offset, listing.end) == (tmp_path / "traj/0213_take_02.bvh", 0.1, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"no_traj": True}, "no captured motion"),
        ({"action_type": {}}, "Kin-Poly's"),
        ({"capture": 30}, "no frame rate"),
        ({"train": None}, "no list of takes under train"),
        ({"train": ["other"]}, "no offset, first frame and end for other"),
        ({"video_mocap_sync": None}, "no video_mocap_sync"),
    ],
)
def test_other_meta_files_are_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_meta(write_meta(tmp_path, META | change), ("train",), NO_OVERRIDES)


def test_pictures_go_by_number_and_none_may_be_missing(tmp_path):
    for name in ("f10.png", "f9.png", "._f9.png", "f11.JPG", "notes.txt"):
        (tmp_path / name).touch()
    assert [path.name for path in numbered(tmp_path)] == ["f9.png", "f10.png", "f11.JPG"]
    (tmp_path / "f10.png").unlink()
    with pytest.raises(InputError, match=r"from f9\.png to f11\.JPG"):
        numbered(tmp_path)


def depth_first(body=0):
    return [body, *(each for child in np.flatnonzero(body == skeleton.PARENTS) for each in depth_first(child))]


def annotation(motion):
    """Kin-Poly's humanoid is SMPL, Y up at rest, with hinges about z, y and x. Its chair's back is towards -y."""
    turns = native.to_capture(motion).parent_from_joint[:, depth_first()]
    angles = Rotation.from_quat(turns[:, 1:].reshape(-1, 4), scalar_first=True).as_euler("ZYX").reshape(-1, 69)
    qpos = np.hstack([motion.qpos[:, :3], rotations.multiply(WORLD_FROM_Y_UP, turns[:, 0]), angles])
    chair = motion.scene.at(0).at(0)
    turn = rotations.multiply(chair.world_from_object, rotations.about(rotations.Z, -np.pi / 2))
    return {"qpos": qpos, "obj_pose": np.tile([*chair.centre[:2], chair.top - 0.02, *turn], (len(qpos), 1))}


def test_documented_conversion_of_kin_polys_pickle_gives_takes(tmp_path, monkeypatch):
    sitting = replace(generated.generate_interaction("sit", 0), scale=1.0)
    monkeypatch.chdir(tmp_path)
    write_meta(tmp_path, {"train": ["sit-1001_take_01"], "test": [], "capture": {"fps": 30}}).rename(
        "meta/mocap_meta.yml"
    )
    Path("features").mkdir()
    Path("features/mocap_annotations.p").write_bytes(pickle.dumps({"sit-1001_take_01": annotation(sitting)}))
    monkeypatch.setitem(sys.modules, "joblib", SimpleNamespace(load=lambda path: pickle.loads(Path(path).read_bytes())))
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/paired-data.md").read_text(), re.DOTALL)[1], {})

    (motion,) = data_flags.motions(Path("takes/train"), "train", NO_OVERRIDES, furnished=True)
    assert rigs.distance(motion, sitting) < 40
    chair, true = motion.scene.at(0), sitting.scene.at(0)
    assert chair.centre == pytest.approx(true.centre, abs=0.04)
    assert np.abs(np.sum(chair.world_from_object * true.world_from_object)) == pytest.approx(1)
