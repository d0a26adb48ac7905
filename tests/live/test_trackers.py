import io
from dataclasses import replace

import numpy as np
import pytest

from egomjx import generated
from egomjx.body import rotations
from egomjx.live.status import StatusLine
from egomjx.live.trackers import TrackerFinder
from egomjx.motion.head import HeadTrack
from tests.live.headset import REST_JOINTS, device, packet, played, strapped, walker

PLACES = {  # Ahead of the eyes, to their left, and above the floor.
    "chest": (0.02, 0, 1.3),
    "left elbow": (-0.1, 0.24, 1.08),
    "right knee": (0, -0.1, 0.5),
    "right foot": (-0.03, -0.12, 0.1),
    "left knee": (0, 0.1, 0.45),
    "hip": (0.03, 0, 0.98),
    "left foot": (-0.03, 0.12, 0.1),
}
WORN = ["hip", "left foot", "right foot"]


@pytest.fixture(scope="module")
def track():
    return HeadTrack.of(generated.generate("walk", 2), hands=True, trackers=True)[:150]  # It looks where it goes.


def found(parts, names=None, lying=None, seconds=1.0, speed=0.3):
    """Which parts are taken for the hip and the feet, as the wearer shuffles along +y. Those `lying` do not move."""
    names = dict(zip(parts, names or [f"LHR-{index}F" for index in range(len(parts))], strict=True))
    finder, turn = TrackerFinder(), rotations.about(rotations.Z, np.pi / 2)
    for frame in range(round(30 * seconds)):
        under = np.array([0, speed * frame / 30, 0])
        places = {names[part]: under + rotations.rotate(turn, np.array(PLACES[part])) for part in parts}
        places |= {name: np.array(place) for name, place in (lying or {}).items()}
        chosen = finder.parts(places, under + 1.6 * rotations.Z, turn)
    return [{name: part for part, name in names.items()}.get(name, name) for name in chosen]


def test_trackers_with_only_serial_numbers_go_by_their_places():
    assert found(list(PLACES)) == WORN
    assert found(["right foot"]) == ["", "", "right foot"]


def test_trackers_on_the_chest_knees_and_elbows_are_left_out():
    assert found([part for part in PLACES if part not in WORN]) == ["", "", ""]


def test_name_that_says_a_part_is_believed():
    assert found(WORN, ["Chest", "human://RIGHT_FOOT", "left_ankle"]) == ["", "right foot", "left foot"]


def test_spare_that_lies_about_is_left_out():
    spares = {"floor": (0.1, 0.1, 0.03), "desk": (0, 0.1, 0.9)}
    assert found([], lying=spares) == ["", "", ""]
    assert found(WORN, lying=spares) == WORN
    assert found([], lying={"left_foot": (0.5, 0, 1.2), "waist": (0, 0, 0.03)}) == ["", "", ""]


def test_named_foot_that_stands_is_used_until_the_wearer_walks_away_from_it():
    assert found([], lying={"left_foot": (0, 0, 0.1)}, speed=0) == ["", "left_foot", ""]
    assert found([], lying={"left_foot": (0, 0, 0.1)}, speed=1.5) == ["", "", ""]


def test_stream_is_given_the_joints_whichever_way_the_devices_are_mounted(track):
    _, _, hands, trackers = played(strapped(track)).stream.pushed[-1]
    assert hands.gripped and hands.tracked.all() and trackers.tracked.all()
    np.testing.assert_allclose(trackers.position, track.trackers.position[-1], atol=1e-3)
    assert np.linalg.norm(trackers.joints - track.trackers.joints[-1], axis=1).max() < 0.1
    lower = rotations.difference(trackers.world_from_joint, track.trackers.world_from_joint[-1])
    wrists = rotations.difference(hands.world_from_wrist, track.hands.world_from_wrist[-1])
    assert np.linalg.norm(lower, axis=1).max() < np.radians(20)
    assert np.linalg.norm(wrists, axis=1).max() < np.radians(45)


def test_lost_tracker_is_lost_alone_and_the_status_line_says_so(track):
    tracked = track.trackers.tracked.copy()
    tracked[100:120, 2] = tracked[135:, 1] = False
    seen = played(strapped(replace(track, trackers=replace(track.trackers, tracked=tracked))))
    given = np.array([trackers.tracked for *_, trackers in seen.stream.pushed[90:]])
    np.testing.assert_array_equal(given[[0, 20, 35, 55]], [[1, 1, 1], [1, 1, 0], [1, 1, 1], [1, 0, 1]])
    for uses_trackers, state in ((True, "head, 2 hands, hip, right foot |"), (False, "head, 2 hands |")):
        status, seen.session.uses_trackers = StatusLine(file := io.StringIO()), uses_trackers
        status.update(seen.session, 0, 0.0)
        status.update(seen.session, 0, 5.0)
        assert file.getvalue().startswith(state)


def test_own_output_that_comes_back_as_a_tracker_is_left_out():
    def relayed(frame):
        """The stand-in's pelvis from 8 frames before, as it was sent, and a real tracker on a foot."""
        sent = walker(max(frame - 8, 0) / 30)[0].astype(np.float32) * [1, 1, 0] + REST_JOINTS[0] * [2, 2, 1]
        foot = walker(frame / 30)[0] * [1, 1, 0] + [0, 0.1, 0.1]
        return device("/VMC/Ext/Tra/Pos", "waist", sent), device("/VMC/Ext/Tra/Pos", "left_foot", foot)

    seen = played([(frame / 30, packet(*walker(frame / 30), frame / 30, relayed(frame))) for frame in range(45)])
    assert all(frame.names[2:] == ["", "left_foot", ""] for frame in seen.frames[15:])
    assert sum("repeats the body" in remark for remark in seen.remarks) == 1
