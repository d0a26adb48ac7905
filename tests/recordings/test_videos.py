import json
from functools import cache

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import egomjx
from egomjx import HeadOptions, InputError, read_head
from egomjx.cli import inspect
from egomjx.recordings.heads import describe_head
from egomjx.recordings.video import videos
from egomjx.vision.lens import FISHEYE, Lens
from egomjx.vision.synthetic.camera import Camera, film, record
from egomjx.vision.synthetic.rooms import room_around
from tests.vision.scenery import from_the_start, tilt_error, walk

CAMERA = Camera(Lens.spanning((200, 150), np.radians(130), FISHEYE), (0.12, 0, 0), exposure=0.3, noise=1, circle=104)
GREY = np.full((150, 200), 120, np.uint8)


@cache
def pictures():
    return [shot.image for shot in film(walk(), room_around(walk().position, np.random.default_rng(0)), CAMERA)]


def saved(folder, images):
    record(images, folder / "clip.mp4")
    return folder / "clip.mp4"


def blanked(folder, start, end):
    return saved(folder, (GREY if start <= index < end else image for index, image in enumerate(pictures())))


def blots(count):
    return [np.random.default_rng(0).integers(0, 255, (25, 40), np.uint8).repeat(6, 0).repeat(5, 1)] * count


@pytest.mark.parametrize(
    ("images", "options", "cause"),
    [
        ([0 * GREY] * 30, {}, "black throughout"),
        ([GREY] * 30, {}, "too featureless"),
        ([GREY[:48, :64]] * 30, {}, "too small"),
        (blots(1), {}, "too short, with 1 frame"),
        (blots(10), {"fps": 2}, "only 2.0 frames a second"),
        (blots(1), {"floor": 0.0}, "--floor: it does not apply to a video"),
        (blots(1), {"inverse_poses": True}, "--inverse-poses: it does not apply"),
        (blots(1), {"fov": float("nan")}, "--fov: nan is out of range"),
        (blots(1), {"fov": 170, "lens": "pinhole"}, "--fov: 170 is out of range"),
        (blots(1), {"fov": 90, "intrinsics": (100, 100, 100, 75)}, "the same question"),
        (blots(1), {"intrinsics": (526, 526, 320, 240)}, "do not fit a picture of 200×150"),
        (blots(1), {"distortion": (0.1, 0.0)}, "goes with a pinhole's --intrinsics"),
        (blots(1), {"device_up": "z"}, "Give --device-forward too"),
    ],
)
def test_what_cannot_be_followed_and_flags_that_do_not_fit_are_refused(tmp_path, images, options, cause):
    with pytest.raises(InputError, match=cause):
        read_head(saved(tmp_path, images), HeadOptions(**options))


def test_a_lens_flag_is_refused_for_a_table(tmp_path):
    with pytest.raises(InputError, match="--fov: it does not apply to a table"):
        read_head(tmp_path / "head.csv", HeadOptions(fov=90))


def test_a_still_picture_gives_a_head_that_stands_still_and_says_so(tmp_path):
    head = read_head(saved(tmp_path, blots(60)), HeadOptions(height=1.6))
    np.testing.assert_allclose(head.position, np.tile([0, 0, 1.48], (60, 1)), atol=0.03)
    assert all(words in " ".join(head.notes) for words in ("lens is guessed", "motionless", "may be"))


def test_a_part_of_a_video_keeps_the_videos_clock(tmp_path):
    path = saved(tmp_path, blots(75))
    part = videos.watch(path, HeadOptions(start=1, end=2.2, seated=True, fov=90, lens="pinhole"))
    head = part.head()
    assert len(part.flow()) == 36
    np.testing.assert_allclose(head.time, np.arange(30, 66) / 30, atol=1e-3)
    assert head.seated
    assert head.position[:, 2] == pytest.approx(1.2, abs=0.02)
    with pytest.raises(InputError, match=r"no picture from 9 s to the end, as it ends after 2\.5 s"):
        read_head(path, HeadOptions(start=9))


def test_black_bars_are_not_taken_for_a_fisheyes_circle(tmp_path):
    barred = [np.pad(image[25:-25], ((25, 25), (0, 0))) for image in blots(30)]
    assert "circular" not in read_head(saved(tmp_path, barred)).notes[0]


def test_inspect_names_the_problem_of_a_black_video(tmp_path, capsys):
    inspect.run(inspect.Options(saved(tmp_path, [0 * GREY] * 30), json=True))
    facts = json.loads(capsys.readouterr().out)
    assert (facts["kind"], facts["size"], facts["seconds"]) == ("video", "200x150", 1)
    assert "black" in facts["problem"]


@pytest.mark.slow
def test_a_filmed_walk_comes_back_with_no_flags(tmp_path):
    head, truth = read_head(saved(tmp_path, pictures())), walk()
    ours, theirs = (from_the_start(track.position, track.world_from_head) for track in (head, truth))
    assert np.linalg.norm(ours - theirs, axis=1).max() < 0.2 * np.linalg.norm(theirs[-1])  # Its floor is nearly bare.
    assert np.abs(head.position[:, 2] - truth.position[:, 2]).mean() < 0.05
    assert tilt_error(head.world_from_head, truth.world_from_head) < 5  # The camera is 7° askew.
    assert "circular fisheye" in head.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"fov": 130}, {"intrinsics": (*CAMERA.lens.focal, *CAMERA.lens.centre)}])
def test_the_lens_is_the_same_whether_stated_or_found(tmp_path, flags):
    facts = describe_head(saved(tmp_path, pictures()), HeadOptions(**flags))
    assert facts["fov_degrees"] == pytest.approx(130, rel=0.06)
    assert facts["bend"] == pytest.approx(FISHEYE, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "end", "breaks", "note"),
    [
        (50, 54, (), "Filled 1 short gap"),
        (50, 70, (), "Lost sight"),
        (40, 80, (80,), "reset"),
        (0, 20, (), "held still"),
    ],
)
def test_a_featureless_stretch_is_bridged_and_reported(tmp_path, start, end, breaks, note):
    head = read_head(blanked(tmp_path, start, end))
    assert (len(head), head.breaks) == (120, breaks)
    assert note in " ".join(head.notes)
    assert np.linalg.norm(np.diff(head.position, axis=0), axis=1).max() < 0.1


@pytest.mark.slow
def test_a_camera_on_its_side_gives_the_same_head_once_told(tmp_path):
    head = read_head(saved(tmp_path, [np.rot90(image).copy() for image in pictures()]), HeadOptions(device_up="-x"))
    assert tilt_error(head.world_from_head, walk().world_from_head) < 9


@pytest.mark.slow
def test_the_real_loop_is_walked_and_closes_with_no_lens_flags(samples):
    head = read_head(samples / "video/walk-loop.mp4")
    result = egomjx.estimate(head)
    pelvis = result.motion.joints[:, 0, :2]
    length = np.linalg.norm(np.diff(pelvis[::15], axis=0), axis=1).sum()
    assert result.report["resets"] <= 1
    assert np.linalg.norm(pelvis[-1] - pelvis[0]) < length / 4
    # The wearer walks on past the start: the last picture is the view of frame 214 again.
    assert np.linalg.norm(pelvis[-1] - pelvis[214]) < length / 10


@pytest.mark.slow
def test_a_real_fisheye_turns_as_its_own_tracker_says(samples):
    head = read_head(samples / "video/basketball-fisheye.mp4", HeadOptions(fps=29.7))
    log = np.loadtxt(samples / "head/basketball.tum")
    ours = Rotation.from_quat(head.world_from_head[np.round(30 * log[:, 0]).astype(int)], scalar_first=True)
    ours, theirs = ((turn[1:] * turn[:-1].inv()).as_rotvec() for turn in (ours, Rotation.from_quat(log[:, 4:])))
    assert np.corrcoef(ours[:, 2], theirs[:, 2])[0, 1] > 0.9
    assert np.corrcoef(np.linalg.norm(ours, axis=1), np.linalg.norm(theirs, axis=1))[0, 1] > 0.9


def panning(frames=45):
    """A head that turns before a blotchy wall, with lamps along its top."""
    wall = cv2.resize(np.random.default_rng(0).integers(20, 180, (20, 60), np.uint8), (480, 160))
    wall[10:20, ::24] = wall[10:20, 1::24] = wall[10:20, 2::24] = wall[10:20, 3::24] = wall[10:20, 4::24] = 255
    return [wall[:, 3 * frame : 3 * frame + 200] for frame in range(frames)]


def framing_of(folder, images, **options):
    options = HeadOptions(fov=80, lens="pinhole", **options)
    recording = videos.watch(saved(folder, map(np.ascontiguousarray, images)), options)
    return next(recording.video.frames()).image.astype(int), " ".join(recording.findings.notes)


@pytest.mark.parametrize("turn", [90, 180, 270])
def test_a_turned_picture_gets_a_note_with_the_flag_that_rights_it(tmp_path, turn):
    images = [np.rot90(image, turn // 90) for image in panning()]
    assert f"give --turn {turn}" in framing_of(tmp_path, images)[1]
    first, notes = framing_of(tmp_path, images, turn=turn)
    assert np.abs(first - panning()[0]).mean() < 5 and notes == ""


@pytest.mark.parametrize(("axis", "layout"), [(1, "side-by-side"), (0, "over-under")])
def test_one_view_of_a_stereo_pair_is_used(tmp_path, axis, layout):
    pairs = [np.concatenate(views, axis) for views in zip(panning(), panning(48)[3:], strict=True)]
    first, notes = framing_of(tmp_path, pairs)
    assert np.abs(first - panning()[0]).mean() < 5 and f"{layout} stereo" in notes and "--turn" not in notes
    assert framing_of(tmp_path, pairs, stereo="none")[0].shape == pairs[0].shape
