import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from egomjx import generated
from egomjx.body import rotations, skeleton
from egomjx.datasets.motions import parse, read_documents
from egomjx.motion.head import HeadTrack
from egomjx.motion.scene import CHAIR, STEP
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.retarget.pipeline import retarget
from egomjx.scenes.furniture import furnish
from egomjx.scenes.inferred import infer_scene
from egomjx.scenes.scene_files import read_scene, write_scene

RISER, TREAD = 0.17, 0.29


def walk(metres, turn=0, drop=0.0):
    """Rows of a route are steps: seconds, metres ahead, degrees left, the ground's rise, and how low the head ends."""
    count = round(metres / 0.55)
    return [(0.55, metres / count, turn / count, 0, drop)] * count


def flight(risers, turn=0):
    return [(0.6, TREAD, turn / abs(risers), np.sign(risers) * RISER, 0)] * abs(risers)


def stay(seconds, ahead=0.0, turn=0, drop=0.0):
    return [(seconds, ahead, turn, 0, drop)]


def route(*parts, scale=1.0):
    """The head, and the point of the ground that is under it after each step."""
    seconds, ahead, turn, rise, drop = np.transpose(
        [(0, 0, 0, 0, parts[0][0][4]), *(row for part in parts for row in part)]
    )
    ends, time = seconds.cumsum(), np.arange(0, seconds.sum(), 1 / 30)
    heading = np.radians(turn.cumsum())
    place, phase = np.cumsum(ahead * np.exp(1j * heading)), np.interp(time, ends, np.arange(len(ends)))
    surging = phase - 0.8 * np.sin(2 * np.pi * phase) / (2 * np.pi)
    x, y, yaw, low = (np.interp(time, ends, values) for values in (place.real, place.imag, heading, drop))
    level = np.interp(surging, np.arange(len(ends)), rise.cumsum() - rise.cumsum().min()) - low
    pace = np.interp(time, ends, ahead > TREAD)
    neck = np.column_stack([x, y, level + 1.545 - pace * (0.025 + 0.015 * np.cos(2 * np.pi * phase))])
    facing = rotations.about(rotations.Z, yaw)
    eyes = gaussian_filter1d(neck, 1.5, axis=0) + rotations.rotate(facing, skeleton.EYES)
    # On the way up the head is ahead of the feet.
    under = place - 0.15 * np.exp(1j * heading) * ((rise > 0) | (np.roll(rise, -1) > 0))
    ground = np.column_stack([under.real, under.imag, rise.cumsum() - rise.cumsum().min()])
    return HeadTrack(eyes * scale, facing, skeleton.STATURE * scale), ground * scale


def logged(head, folder, origin=0.0, **options):
    rows = [np.arange(len(head)) / 30, head.position - [0, 0, origin], head.world_from_head[:, [1, 2, 3, 0]]]
    np.savetxt(folder / "head.tum", np.column_stack(rows), "%.6f", header="timestamp tx ty tz qx qy qz qw")
    return read_head(folder / "head.tum", HeadOptions(**options))


ABOUT = stay(1.5, turn=180)
ROUTES = {
    "short": (walk(3), flight(3), walk(2)),
    "long": (walk(3), flight(16), walk(4)),
    "down": (walk(3), flight(-12), walk(3)),
    "short way down": (walk(3), flight(-3), walk(3)),
    "there and back": (walk(3), flight(8), walk(2), ABOUT, walk(2.15), flight(-8), walk(3)),
    "switchback": (walk(2), flight(8), walk(0.6), walk(2.2, turn=180), flight(8), walk(1)),
    "round a corner": (walk(2), flight(3), walk(1.1), walk(1.1, turn=90), walk(1.1), flight(-3), walk(2)),
    "winding": (walk(2), flight(14, turn=180), walk(1)),
    "gallery": (walk(1), flight(6), walk(2), walk(1.1, 90), walk(3), walk(1.1, 90), walk(7), walk(1.1, 90), walk(6)),
    "crouch on top": (walk(3), flight(4), walk(2), stay(1, 0.2, drop=0.5), stay(3, drop=0.5), stay(1, -0.2), walk(2)),
}


@pytest.mark.parametrize("name", ROUTES)
@pytest.mark.parametrize("scale", [0.9, 1.1])
def test_steps_are_under_every_footfall_of_a_log(name, scale, tmp_path):
    head, ground = route(*ROUTES[name], scale=scale)
    # The device put its floor where the wearer started.
    track = logged(head, tmp_path, origin=ground[0, 2])
    scene, notes = infer_scene(track)
    errors = np.abs(scene.ground(ground) - ground[:, 2])
    assert track.height == pytest.approx(head.height, abs=0.04)
    assert np.mean(errors < 0.06) > 0.9 and errors.max() < 1.3 * RISER * scale
    assert set(scene.kind) == {STEP} and scene.objects <= np.ptp(ground[:, 2]) / (RISER * scale) + 6
    assert len(notes) == 1 and f"{scene.top.max():.2f} m high" in notes[0]


@pytest.mark.parametrize("name", ["long", "down", "switchback"])
def test_floor_is_the_lowest_level_when_the_origin_is_the_first_pose(name, tmp_path):
    head, _ = route(*ROUTES[name])
    track = logged(head, tmp_path, origin=head.position[0, 2])
    np.testing.assert_allclose(track.position[:, 2], head.position[:, 2], atol=0.04)


def test_a_stair_that_passes_over_itself_is_flattened_and_reported(tmp_path):
    head, _ = route(walk(2), flight(30, turn=450), walk(2))
    track = logged(head, tmp_path)
    assert np.ptp(track.position[:, 2]) < 0.15 and "passes over itself" in " ".join(track.notes)
    scene, notes = infer_scene(head)
    assert scene.objects == 0 and "storey" in notes[0]


def test_a_chair_upstairs_stands_on_the_landing_and_the_scene_can_be_saved(tmp_path):
    sit = (stay(0.7, 0.1, drop=0.45), stay(0.7, -0.4, drop=0.37), stay(3, drop=0.37))
    scene, _ = infer_scene(route(walk(2), flight(12), walk(3), stay(2), *sit)[0])
    assert scene.top[scene.kind == CHAIR] == pytest.approx([12 * RISER + 0.45], abs=0.04)
    write_scene(scene, tmp_path / "scene.json")
    np.testing.assert_allclose(read_scene(tmp_path / "scene.json").top, scene.top, atol=1e-3)


@pytest.mark.parametrize("name", ROUTES)
def test_a_stair_that_is_only_climbed_is_there_throughout(name):
    assert np.all(infer_scene(route(*ROUTES[name])[0], over_time=True)[0].kind == STEP)


@pytest.mark.parametrize("back", [2.0, 2.5, 3.0])
def test_a_step_that_is_also_walked_through_is_there_only_around_its_use(back):
    over = (walk(3), flight(1), walk(2.2), flight(-1), walk(1.1), stay(1, turn=90), walk(2), stay(1, turn=90))
    once, _ = route(*over)
    assert np.all(infer_scene(once, over_time=True)[0].kind == STEP)
    head, _ = route(*over, walk(back), stay(1, turn=90), walk(4))
    scene, _ = infer_scene(head, over_time=True)
    aloft = head.position[:, 2] > head.position[0, 2] + RISER - 0.02
    assert aloft.any() and np.all(scene.ground(head.position)[aloft] > RISER - 0.04)
    assert not scene.ground(head.position)[len(once) :].any()
    assert infer_scene(head)[0].ground(head.position)[len(once) :].any()


def jumping():
    head, _ = route(walk(8))
    head.position[:, 2] += np.maximum(0, 0.45 - 4.9 * (np.arange(len(head)) / 30 % 1.5 - 0.75) ** 2)
    return head


@pytest.mark.parametrize(
    "head",
    [
        jumping(),
        route(walk(2), walk(3, drop=-0.09), walk(2))[0],
        route(stay(2), stay(0.5, drop=-0.15), stay(3, drop=-0.15), stay(0.5), stay(2))[0],
        route(walk(3), walk(3, drop=0.3), walk(3))[0],
        route(walk(3, drop=0.3), walk(3))[0],
        route(stay(3, drop=0.6), stay(1.2, 0.4), walk(3))[0],
    ],
    ids=["jumps", "walks on tiptoe", "stretches up", "ducks", "starts crouched", "gets up"],
)
def test_a_level_floor_gives_no_steps(head, tmp_path):
    for track in (head, logged(head, tmp_path)):
        assert STEP not in infer_scene(track)[0].kind


def test_a_floor_that_is_given_too_low_gives_no_steps():
    head, _ = route(walk(6, drop=-0.2))
    assert infer_scene(head)[0].objects == 0


@pytest.mark.parametrize("seed", [0, 3])
def test_generated_steps_are_found(seed):
    motion = generated.generate_interaction("step", seed)
    scene, _ = infer_scene(HeadTrack.of(motion))
    assert np.unique(scene.top.round(3)) == pytest.approx(motion.scene.top[0] * motion.scale, abs=0.03)


@pytest.mark.parametrize("clip", ["113_19", "113_20"])
def test_captured_stairs_are_found_from_a_log(samples, tmp_path, clip):
    capture = parse(*read_documents(samples / "cmu" / "val" / "113" / f"{clip}.bvh"), None)
    motion = furnish(retarget(capture, {}).unfloored)[0]
    scene, _ = infer_scene(logged(HeadTrack.of(motion), tmp_path))
    assert scene.top.max() == pytest.approx(motion.scene.top.max(), abs=0.06)
