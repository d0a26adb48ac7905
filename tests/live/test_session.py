import io

import numpy as np
import pytest

from egomjx.body import rotations, skeleton
from egomjx.live.session import BACKLOG
from egomjx.live.status import StatusLine
from egomjx.recordings.levels.floor import EYE_LEVEL
from tests.live.headset import packet, played, roughened, traffic, walker


def errors(frames, wearer=walker):
    """The worst of the head's place, its turn and the hands' places."""
    eyes, turn, hands = map(np.array, zip(*(wearer(frame.time) for frame in frames), strict=True))
    poses = ((frame.position, frame.world_from_head, frame.hands) for frame in frames)
    position, world_from_head, held = map(np.array, zip(*poses, strict=True))
    misses = position - eyes, rotations.difference(world_from_head, turn), held - hands
    return max(np.linalg.norm(miss, axis=-1).max() for miss in misses)


def recentred(time):
    eyes, turn, hands = walker(time)
    yaw = rotations.about(rotations.Z, 1.0 * (time >= 1))
    return rotations.rotate(yaw, eyes), rotations.multiply(yaw, turn), rotations.rotate(yaw, hands)


@pytest.mark.parametrize("rate", [20, 60, 72, 120])
def test_any_rate_becomes_thirty_frames_a_second(rate):
    seen = played(traffic(1.5, rate=rate))
    np.testing.assert_allclose([frame.time for frame in seen.frames], np.arange(len(seen.frames)) / 30, atol=1e-6)
    assert len(seen.frames) >= 44
    assert errors(seen.frames) < 0.003
    assert seen.session.tally.bodies == len(seen.frames) - 6


def test_senders_clock_puts_late_packets_in_their_place():
    packets = traffic(3)
    seen = played(packets[:1] + roughened(packets[1:]))
    assert np.median([errors([frame]) for frame in seen.frames]) < 1e-4
    assert errors(seen.frames) < 0.03  # A hand whose next pose has not come stays at its last.
    assert (seen.session.tally.restarts, seen.session.tally.dropped) == (0, 0)


@pytest.mark.parametrize(
    "clock",
    [lambda time: None, lambda time: 0, lambda time: int(time), lambda time: 1000 * time, lambda time: 1.7e9 + time],
    ids=["none", "stopped", "whole seconds", "milliseconds", "too large for a float"],
)
def test_arrival_stands_in_for_a_clock_that_is_of_no_use(clock):
    seen = played(roughened(traffic(2, clock=clock)))
    assert len(seen.frames) >= 58
    assert errors(seen.frames) < 0.1
    assert seen.session.tally.restarts == 0


def test_sender_that_restarts_its_clock_is_followed_within_a_second():
    seen = played(traffic(1) + traffic(1.5, start=1, clock=lambda time: time - 1))
    late = [avatar for avatar in seen.avatars if 2 < avatar.seconds < 2.5]
    assert len(late) >= 14
    assert errors([avatar.wearer for avatar in late]) < 0.003


def test_body_is_held_through_a_gap_and_goes_on_after_it():
    seen = played(traffic(1) + traffic(1, start=4))
    held = [avatar for avatar in seen.avatars if 1.1 < avatar.seconds < 4.2]
    assert len(held) == pytest.approx(93, abs=1)
    assert all(avatar.wearer is None and avatar.qpos is held[0].qpos for avatar in held)
    first = next(avatar for avatar in seen.avatars if avatar.seconds > 1.1 and avatar.wearer)
    assert first.seconds < 4.25
    np.testing.assert_allclose(first.qpos[:2], walker(4.0)[0][:2], atol=1e-3)
    assert [remark.split()[2] for remark in seen.remarks] == ["begun.", "stopped,", "returned."]


def test_no_frame_is_drawn_across_a_recentring():
    seen = played(traffic(2, recentred))
    assert errors(seen.frames, recentred) < 0.003
    assert [round(frame.time, 2) for frame in seen.frames if frame.fresh] == [0, 1]
    assert seen.session.tally.restarts == 0
    assert "recentred" in seen.remarks[-1]


def test_leap_to_another_floor_starts_the_body_afresh():
    seen = played(traffic(2, lambda time: walker(time, level=1.6 + 0.5 * (time >= 1))))
    assert seen.session.tally.restarts == 1


def test_one_wild_pose_is_no_recentring():
    packets, (eyes, turn, hands) = traffic(1), walker(0.5)
    packets[45] = 0.5, packet(eyes + 1, turn, hands, 500.5)
    seen = played(packets)
    assert errors(seen.frames) < 0.003
    assert seen.session.tally.restarts == 0


def test_head_under_the_floor_is_not_followed():
    packets = traffic(0.5, lambda time: walker(time, level=-0.1))
    seen = played(packets)
    assert (seen.frames, seen.session.resampler.stray_level) == ([], pytest.approx(-0.1, abs=0.02))
    assert played(packets, floor=-1.7).frames[0].position[2] == pytest.approx(1.6)


def test_slow_stream_drops_frames_and_falls_no_further_behind():
    seen = played(traffic(4), cost=0.05)
    assert seen.session.tally.dropped == pytest.approx(40, abs=4)
    assert len(seen.frames) == 120
    for avatar in seen.avatars[-10:]:
        x, y = avatar.qpos[:2]
        assert avatar.seconds - 2 * np.arctan2(x, 2 - y) < 6 * 0.05 + (BACKLOG + 2) / 30


def test_height_comes_from_the_first_two_seconds():
    seen = played(traffic(3, lambda time: walker(time, 1.85 * EYE_LEVEL - 0.03), rate=30), height=None)
    assert seen.session.height == pytest.approx(1.85, abs=0.01)
    assert 2 < seen.avatars[0].seconds < 2.3
    assert seen.avatars[0].scale == seen.session.height / skeleton.STATURE


def test_wearer_who_starts_seated_is_measured_on_standing_and_not_again_on_sitting():
    def wearer(time):
        return walker(time, np.interp(time, [2, 3, 6, 7], [1.1, 1.45, 1.45, 1.1]))

    seen = played(traffic(10.5, wearer, rate=30), height=None)
    heights = [remark for remark in seen.remarks if "tall" in remark]
    assert [("1.73" in remark, "until seen standing" in remark) for remark in heights] == [(1, 1), (0, 0)]
    assert seen.session.height == pytest.approx(1.48 / EYE_LEVEL, abs=0.01)


@pytest.mark.parametrize("terminal", [False, True])
def test_status_line_shows_the_rate_the_delay_and_the_resets(terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    file = io.StringIO()
    file.isatty = lambda: terminal
    status, session = StatusLine(file), played(traffic(5, rate=60)).session
    status.update(played([(0.0, b"/hello\0\0")]).session, 0, 0.0)
    session.tally.resets = 2
    status.update(session, 7, 5.0)
    line = "head, 2 hands | 60/s in, 29/s out | delay 227 ms | resets 2 | malformed 7"
    assert file.getvalue() == (f"\r{line}" if terminal else f"{line}\n")
