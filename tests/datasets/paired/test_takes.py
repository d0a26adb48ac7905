import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx import InputError, generated
from egomjx.body import rotations, skeleton
from egomjx.cli import data_flags, main, paired
from egomjx.datasets.motions import NO_OVERRIDES
from egomjx.datasets.paired import sync, takes
from egomjx.estimation.evaluation import Trial
from egomjx.motion.head import HeadTrack
from egomjx.recordings.video import videos
from tests.datasets.paired.studio import LENS, part, read, write_take, write_video
from tests.recordings import head_logs
from tests.retarget import rigs

filming = pytest.mark.slow


def miss(take, shift=0):
    """In rad/s, between the flow's spin and the motion's so many frames on."""
    true = sync.spin_of(HeadTrack.of(take.motion).world_from_head)
    tilted = rotations.rotate(rotations.about(rotations.Y, 0.15), take.flow.values[:, :3])
    # Part of a steady walk's parallax passes for a turn, so only the quick changes are compared.
    return np.linalg.norm(np.diff(tilted - np.roll(true, -shift, axis=0), axis=0), axis=1)[2:-2].mean()


@filming
@pytest.mark.parametrize(("first_picture", "first_pose", "shared"), [(0, 30, (30, 120)), (45, 0, (45, 120))])
def test_known_offset_lines_the_flow_up_with_the_motion(tmp_path, first_picture, first_pose, shared):
    offset = (first_pose - first_picture) / 30
    take = read(write_take(tmp_path, part(first_pose, 180), range(first_picture, 120), offset=offset))
    assert take.motion.joints == pytest.approx(part(*shared).joints, abs=1e-3)
    assert len(take.flow) == len(take.motion)
    assert miss(take) < 0.7 * min(miss(take, -1), miss(take, 1))
    assert take.pairing.measured == pytest.approx(offset, abs=0.01)
    assert not take.pairing.warnings


@filming
def test_rest_pose_other_rates_and_a_start_between_frames_keep_the_clock(tmp_path):
    """The file has 120 frames a second, of which 0.1 s are a T-pose. The video drops every third of its frames."""
    capture = rigs.retimed(rigs.foreign(part(30, 180)), 120)
    rest = np.broadcast_to(rotations.IDENTITY, (12, *capture.parent_from_joint.shape[1:]))
    turns, path = np.concatenate([rest, capture.parent_from_joint[2:]]), capture.translations[0][2:]
    capture = replace(capture, parent_from_joint=turns, translations={0: np.pad(path, [(12, 0), (0, 0)], "edge")})
    offset = 1 + (2 - 12) / 120
    write_take(tmp_path, frames=[index for index in range(120) if index % 3 != 1], offset=offset)
    (tmp_path / "motion.bvh").write_text(rigs.to_bvh(capture))
    take = read(tmp_path)
    assert take.pairing.frames == slice(31, 120)
    assert take.pairing.measured == pytest.approx(offset, abs=0.01)
    # The wearer moves about 4 cm in a frame.
    assert np.abs(take.motion.joints[:, 0, :2] - part(31, 120).joints[:, 0, :2]).mean() < 0.005


@filming
def test_start_and_end_are_on_the_motions_clock(tmp_path):
    take = read(write_take(tmp_path, start=0.5, end=2.5))
    assert take.motion.joints == pytest.approx(part(45, 105).joints, abs=1e-3)
    assert take.pairing.frames == slice(45, 105)


@filming
@pytest.mark.parametrize(
    ("changed", "video", "warning"),
    [
        (np.rot90, {"fov": 74}, "needs turning by 90° clockwise"),
        (np.rot90, {"turn": 90}, None),
        (np.fliplr, {}, "mirrored"),
        (np.asarray, {"fov": 40}, "field of view"),
    ],
)
def test_picture_that_is_misread_is_doubted(tmp_path, changed, video, warning):
    write_video(write_take(tmp_path, video=LENS | video) / "video.mkv", changed=changed)
    warnings = read(tmp_path).pairing.warnings
    assert [warning in each for each in warnings] == ([True] if warning else []), warnings


@filming
def test_flow_is_kept_for_another_offset_but_not_for_another_video_or_lens(tmp_path, monkeypatch):
    first = read(write_take(tmp_path, part(30, 90)))
    monkeypatch.setattr(videos, "watch", lambda *_: 1 / 0)
    later = read(write_take(tmp_path, part(30, 90), offset=2))
    assert later.motion.qpos == pytest.approx(first.motion.qpos)
    assert later.fingerprint != first.fingerprint
    for other in ({"frames": range(119)}, {"video": LENS | {"fov": 91}}):
        with pytest.raises(ZeroDivisionError):
            read(write_take(tmp_path, **other))


@filming
def test_inspect_says_what_was_paired_doubted_and_left_out(tmp_path, capsys):
    write_take(tmp_path / "anna/good", offset="auto")
    write_take(tmp_path / "anna/reversed", offset=-1)
    (write_take(tmp_path / "damaged") / "video.mkv").write_text("Not a video")
    shutil.copy(tmp_path / "anna/good/video.mkv", tmp_path / "stray.mkv")
    main.main(["inspect", str(tmp_path), "--json"])
    facts = json.loads(capsys.readouterr().out)
    good, wrong = facts["takes"]
    assert (good["take"], good["warnings"], list(facts["set_aside"])) == ("anna/good", [], ["stray.mkv", "damaged"])
    assert good["video"]["seconds_used"] == pytest.approx([1, 4], abs=0.04)
    assert (wrong["video"]["offset"], wrong["video"]["measured_offset"]) == pytest.approx((-1, 1), abs=0.01)
    main.main(["inspect", str(tmp_path)])
    assert "sign may be reversed" in " ".join(capsys.readouterr().out.split())


def test_videos_beside_motions_are_not_passed_over_in_silence(tmp_path, capsys):
    egomjx.write(part(0, 40), tmp_path / "walk.bvh")
    (tmp_path / "walk.mp4").write_text("-")
    assert len(data_flags.motions(tmp_path, "train", NO_OVERRIDES)) == 1
    assert "Its videos are not read" in capsys.readouterr().err


def test_head_track_is_put_on_the_motions_clock_and_into_its_world(tmp_path):
    true, turn = HeadTrack.of(part(0, 150)), rotations.about(rotations.Z, 2.0)
    moved = HeadTrack(
        rotations.rotate(turn, true.position) + np.array([5, -3, 0]), rotations.multiply(turn, true.world_from_head)
    )
    head_logs.write(write_take(tmp_path, frames=None), head_logs.rows(moved, rate=90, up="+y", metres=0.01))
    take = read(tmp_path, takes.with_head)
    assert take.pairing.offset == pytest.approx(1, abs=0.002)
    head_logs.assert_same(take.head, HeadTrack.of(take.motion), metres=0.02, degrees=1)
    assert len(take.head) >= 119


def test_kin_poly_is_given_the_recorded_head_with_its_faults(tmp_path):
    true = HeadTrack.of(part(30, 180))
    head_logs.write(
        write_take(tmp_path, frames=None), head_logs.rows(replace(true, position=true.position * [1.1, 1.1, 1]))
    )
    motions, recorded = paired.with_heads(tmp_path, NO_OVERRIDES, None, scenes=False)
    (given,) = Trial(motions, hands=True, recorded=recorded).heads
    travelled, truly = (np.linalg.norm(head.position[-1, :2] - head.position[0, :2]) for head in (given, true))
    assert travelled == pytest.approx(1.1 * truly, rel=0.02)
    assert given.hands.tracked.all()


def test_take_that_needs_a_step_is_used_only_with_its_scene(tmp_path, capsys):
    stepping = generated.generate_interaction("step", 0)
    write_take(tmp_path, frames=None)
    (tmp_path / "motion.bvh").write_text(rigs.to_bvh(rigs.foreign(replace(stepping, scale=1.0))))
    with pytest.raises(InputError, match="none of its takes"):
        data_flags.motions(tmp_path, "train", NO_OVERRIDES, furnished=True)
    assert "Add a scene.json" in capsys.readouterr().err
    egomjx.write_scene(stepping.scene.at(0), tmp_path / "scene.json")
    (motion,) = data_flags.motions(tmp_path, "train", NO_OVERRIDES, furnished=True)
    assert motion.qpos[:, :3] == pytest.approx(stepping.qpos[:, :3], abs=0.02)
    with pytest.raises(InputError, match="none of its takes"):
        data_flags.motions(tmp_path, "train", NO_OVERRIDES)


def test_scene_stays_under_a_taller_wearer_who_sits(tmp_path):
    """The file is in centimetres, on another skeleton, and the scene in true metres."""
    sitting, size = generated.generate_interaction("sit", 0), 1.12
    write_take(tmp_path, frames=None)
    capture = rigs.scaled(rigs.foreign(replace(sitting, scale=1.0)), 100 * size)
    (tmp_path / "motion.bvh").write_text(rigs.to_bvh(capture))
    egomjx.write_scene(sitting.scene.at(0).scaled(size), tmp_path / "scene.json")
    (motion,) = data_flags.motions(tmp_path, "train", NO_OVERRIDES, furnished=True)
    assert motion.scale == pytest.approx(size, abs=1e-3)
    assert motion.scene.centre[..., :2] == pytest.approx(sitting.scene.centre[..., :2], abs=2e-3)
    assert motion.scene.top == pytest.approx(sitting.scene.top, abs=2e-3)
    assert np.abs(motion.qpos[:, :3] - sitting.qpos[:, :3]).max() < 0.02
    assert read(tmp_path, takes.with_head).motion.scale * skeleton.STATURE == pytest.approx(1.94, abs=0.01)
