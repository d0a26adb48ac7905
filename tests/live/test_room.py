"""What a game does to its player is kept from the stream, and is put back into what is sent."""

from functools import cache

import numpy as np
import pytest

from egomjx import generated
from egomjx.body import rotations
from egomjx.live.poses import Frame
from egomjx.live.room import Room
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import read_head
from egomjx.recordings.mounts import Devices
from tests.live.headset import played, traffic, walker

RIDES = {  # Moments in s, the speed in m/s at each, and how far the body may go before the ride is told.
    "stick": ([1, 1.01, 3, 3.01], [0, 3, 3, 0], 0.1),
    "slow stick": ([1, 1.01, 3, 3.01], [0, 1, 1, 0], 0.3),
    "ramp": ([1, 1.25, 3, 3.25], [0, 3, 3, 0], 0.4),
    "dash": ([1, 1.01, 1.3, 1.31], [0, 10, 10, 0], 0.15),
    "easing in and out": ([0.5, 2, 3.5], [0, 2, 0], 1.0),
}


def standing(time):
    eyes, turn, hands = walker(0.004 * np.sin(2 * time) + 1)
    return eyes + np.random.default_rng(round(1000 * time)).normal(0, 2e-4, 3), turn, hands


def riding(moments, speeds):
    times = np.arange(5000) / 1000
    way = np.cumsum(np.interp(times, moments, speeds)) / 1000

    def wearer(time):
        (eyes, turn, hands), shift = standing(time), np.interp(time, times, way) * np.array([0.6, -0.8, 0])
        return eyes + shift, turn, hands + shift

    return wearer


def jumping(degrees, shift=(0, 0, 0)):
    """The walker, whose world is turned about the head and shifted twice, each time just before a frame."""

    def wearer(time):
        eyes, turn, hands = walker(time)
        yaw = rotations.about(rotations.Z, np.radians(degrees))
        for pivot in [walker(moment)[0] for moment in (1.53, 1.03) if time > moment]:
            eyes, hands = (rotations.rotate(yaw, at - pivot) + pivot + shift for at in (eyes, hands))
            turn = rotations.multiply(yaw, turn)
        return eyes, turn, hands

    return wearer


def pushed(seen):
    position, turn, hands, _ = zip(*seen.stream.pushed, strict=True)
    return np.array(position), np.array(turn), np.array([each.position for each in hands])


@cache
def generated_track(kind):
    return HeadTrack.of(generated.generate(kind, 3), hands=True, trackers=True)


def in_room(track, shift=0.0, feet=True):
    """The head's path, and whether each frame is called carried."""
    room, places = Room(), np.full((len(track), 5, 3), np.nan)
    if feet:
        places[:, 2:] = track.trackers.position + np.atleast_2d(shift)[:, None]
    path, carried = [], []
    for at, (eyes, turn) in enumerate(zip(track.position + shift, track.world_from_head, strict=True)):
        frame = Frame(at / 30, eyes, turn, Devices(places[at], np.full((5, 4), np.nan)), [""] * 5, not at)
        path.append(room.add(frame).position)
        carried.append(room.carried)
    return np.array(path), np.array(carried)


@pytest.mark.parametrize("ride", RIDES)
def test_ride_is_kept_from_the_stream_and_the_avatar_travels_with_the_headset(ride):
    *profile, most = RIDES[ride]
    seen = played(traffic(4, wearer := riding(*profile)))
    position, _, hands = pushed(seen)
    assert np.linalg.norm(position - position[0], axis=1).max() < most
    assert np.ptp(hands - position[:, None], axis=0).max() < 0.01
    assert (seen.session.tally.restarts, seen.session.room.carried) == (0, False)
    sent = [avatar for avatar in seen.avatars if avatar.wearer]
    assert max(np.linalg.norm(avatar.qpos[:2] - avatar.wearer.position[:2]) for avatar in sent) < most
    np.testing.assert_allclose(sent[-1].qpos[:2], wearer(4)[0][:2], atol=0.02)
    np.testing.assert_allclose(seen.frames[-1].position, wearer(4)[0], atol=0.02)  # The log keeps the ride.


def test_wearer_on_foot_is_followed_through_a_ride():
    position, _, _ = pushed(played(traffic(4, riding(*RIDES["stick"][:2])), glides=False))
    assert np.linalg.norm(position[-1] - position[0]) == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(
    ("degrees", "shift"), [(15, (0, 0, 0)), (30, (0, 0, 0)), (-45, (0, 0, 0)), (0, (3, -2, 0)), (180, (1, 5, 0))]
)
def test_body_walks_on_through_snap_turns_and_teleports(degrees, shift):
    seen = played(traffic(2.5, jumping(degrees, shift), rate=72))
    eyes, turn, hands = map(np.array, zip(*map(walker, np.arange(len(seen.stream.pushed)) / 30), strict=True))
    position, world_from_head, held = pushed(seen)
    np.testing.assert_allclose(position, eyes, atol=0.03)  # The frame at each turn is the nearest pose, up to 7 ms off.
    np.testing.assert_allclose(held, hands, atol=0.04)
    np.testing.assert_allclose(rotations.difference(world_from_head, turn), 0, atol=0.02)
    assert seen.session.tally.restarts == 0
    last = [avatar for avatar in seen.avatars if avatar.wearer][-1]
    eyes, turn, _ = jumping(degrees, shift)(last.wearer.time - 0.2)
    np.testing.assert_allclose(last.qpos[:2], eyes[:2], atol=0.02)
    np.testing.assert_allclose(rotations.difference(last.qpos[3:7], turn), 0, atol=0.02)


@pytest.mark.parametrize("kind", ["walk", "backward", "sidestep"])
@pytest.mark.parametrize("feet", [False, True])
def test_generated_walk_is_no_ride(kind, feet):
    np.testing.assert_array_equal(in_room(generated_track(kind), feet=feet)[0], generated_track(kind).position)


def test_real_walks_and_runs_are_no_rides(samples):
    for path in [*sorted((samples / "plates/val").glob("*.csv")), samples / "trackers/val/running_2.csv"]:
        assert not in_room(read_head(path), feet=False)[1].any()


def test_trackers_on_the_feet_keep_a_riders_own_lean():
    track = generated_track("stand")[:120]
    time = np.arange(120)[:, None] / 30
    leaning = track.position + np.interp(time, [2, 2.5], [0, 0.2]) * rotations.Y
    track = HeadTrack(leaning, track.world_from_head, trackers=track.trackers)
    path, carried = in_room(track, 3 * np.clip(time - 1, 0, 2) * rotations.X)
    assert carried[31:90].all()
    np.testing.assert_allclose(path, leaning, atol=0.02)
