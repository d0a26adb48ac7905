"""What the body that `egomjx live` sends does, with the shipped weights."""

from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.body import rotations, skeleton
from tests.live.headset import LOSSES, in_unity, losing, malformed, roughened, strapped, traffic

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def track():
    return egomjx.HeadTrack.of(generated.demo(), hands=True)


def wearing(head, scale=1.0):
    def wearer(time):
        frame, share = int(time * 30), time * 30 % 1
        eyes, hands = (at[frame] + share * (at[frame + 1] - at[frame]) for at in (head.position, head.hands.position))
        return scale * eyes, rotations.slerp(*head.world_from_head[frame : frame + 2], share), scale * hands

    return wearer


def test_replayed_bones_give_the_streams_joints_with_left_on_the_left(world, dump, sink, track, tmp_path):
    log, height = tmp_path / "log.csv", 1.1 * skeleton.STATURE
    packets = traffic(4, wearing(track, 1.1), rate=60)
    world.run("--listen", 0, "--send", sink.getsockname()[1], "--height", height, "--record", log, packets=packets)
    report, _ = world.run("--replay", log, "--send", f"127.0.0.1:{dump.port}", "--height", height)
    dump.catch_up()

    head, stream = egomjx.read_head(log, egomjx.HeadOptions(height=height)), egomjx.Stream(height, delay=6)
    assert head.hands.tracked.all()
    bodies = list(map(stream.push, head.position, head.world_from_head, head.hands.position))[6:] + stream.finish()
    frames = dump.frames()
    assert report["frames"] == len(frames) == len(bodies) == 120
    np.testing.assert_allclose([seconds for seconds, _, _ in frames], (np.arange(120) + 6) / 30 + 0.025, atol=0.01)
    for (_, _, joints), body, turn in zip(frames, bodies, head.world_from_head, strict=True):
        assert len(joints) == 22
        np.testing.assert_allclose(list(joints.values()), in_unity(body.joints[skeleton.bodies(*joints)]), atol=2e-3)
        # In left-handed axes, the wearer's right is up × forward.
        right = np.cross([0, 1, 0], in_unity(rotations.rotate(turn, rotations.X)))
        assert all((joints[f"right_{part}"] - joints[f"left_{part}"]) @ right > 0.1 for part in ("hip", "shoulder"))


@pytest.mark.parametrize("clock", [lambda time: 500 + time, lambda time: None], ids=["timed", "untimed"])
def test_recovers_within_a_second_of_loss_disorder_a_gap_and_malformed_packets(clock, world, dump, track):
    wearer = wearing(track)
    packets = roughened(traffic(2, wearer, clock=clock) + traffic(2, wearer, clock=clock, start=5))
    packets += [(1 + index // 40 * 0.02, datagram) for index, datagram in enumerate(malformed(10_000))]
    report, remarks = world.run("--listen", 0, "--send", dump.port, "--height", 1.73, packets=sorted(packets))
    dump.catch_up()

    assert (report["malformed_packets"], report["restarts"], report["dropped_frames"]) == (10_000, 1, 0)
    assert remarks.index("The body is held") < remarks.index("Tracking has returned")
    frames = dump.frames()
    held = [(tracked, joints["left_foot"].tolist()) for seconds, tracked, joints in frames if 2.2 < seconds < 5]
    assert len(held) > 80
    assert all(each == (False, held[0][1]) for each in held)
    followed = [(seconds, joints) for seconds, tracked, joints in frames if tracked and seconds > 5]
    assert followed[0][0] < 5.4
    assert len(followed) > 50
    for seconds, joints in followed:
        eyes, turn, _ = wearer(seconds - report["delay_ms"] / 1000)
        assert np.linalg.norm(joints["head"] - in_unity(eyes - rotations.rotate(turn, skeleton.EYES))) < 0.15


def test_body_goes_on_with_the_other_hand_however_a_controller_is_lost(world, dump, track, tmp_path):
    wearer, log = wearing(track), tmp_path / "log.csv"
    # Each way has a second, in whose last 0.7 s the right controller is lost.
    packets = [(at, losing(LOSSES[int(at)], at, int(at) + 0.3, wearer)) for at in np.arange(60 * len(LOSSES)) / 60]
    report, _ = world.run("--listen", 0, "--send", dump.port, "--height", 1.73, "--record", log, packets=packets)
    dump.catch_up()

    assert [report[name] for name in ("poses", "malformed_packets", "restarts", "resets")] == [360, 0, 0, 0]
    rows = np.genfromtxt(log, delimiter=",", skip_header=1, names=True)
    assert np.isfinite(rows["left_hand_x_m"]).all()
    right = np.isfinite(rows["right_hand_x_m"]).reshape(len(LOSSES), 30)
    assert right[:, :9].all()
    assert not right[:, 12:].any()
    frames, misses = dump.frames(), {way: [] for way in LOSSES}
    assert all(tracked for _, tracked, _ in frames)
    for frame, (_, _, joints) in enumerate(frames):
        if frame % 30 >= 12:
            hand = in_unity(wearer(frame / 30)[2][0])
            misses[LOSSES[frame // 30]].append(np.linalg.norm(joints["left_wrist"] - hand))
    assert all(np.mean(each) < 0.1 for each in misses.values())


def kicking(side):
    """A generated wearer who stands, and swings one straight leg up to 70° between 2 s and 3.2 s."""
    stand = generated.generate("stand", 3)[:120]
    qpos = stand.qpos.copy()
    qpos[60:96, 7 + skeleton.HINGES.index(f"{side}_hip_y")] -= 1.2 * np.sin(np.linspace(0, np.pi, 36)) ** 2
    return egomjx.HeadTrack.of(replace(stand, qpos=qpos), hands=True, trackers=True)


def lifts(dump):
    """How far the left and the right ankle are above their lowest, at each frame that was sent."""
    dump.catch_up()
    heights = np.array([[joints[f"{side}_ankle"][1] for side in ("left", "right")] for *_, joints in dump.frames()])
    return heights - heights.min(axis=0)


def test_replayed_kick_lifts_the_foot_that_kicked(world, dump, samples):
    log = samples / "trackers/val/high_kicks_1.csv"
    report, _ = world.run("--replay", log, "--send", dump.port)
    tracked, sent = egomjx.read_head(log).trackers.joints[:, 1:, 2], lifts(dump)
    tracked = tracked - tracked.min(axis=0)
    assert (len(sent), report["restarts"], report["resets"]) == (len(tracked), 0, 0)
    kicks = tracked > 0.5
    assert kicks.sum() > 10
    assert sent[kicks].mean() > 0.7 * tracked[kicks].mean()
    assert sent[kicks[:, ::-1]].mean() < 0.1


@pytest.mark.parametrize("side", ["left", "right"])
def test_generated_kick_of_trackers_with_no_roles_lifts_the_foot_that_kicked(side, world, dump):
    track, kicked = kicking(side), ("left", "right").index(side)
    report, _ = world.run("--listen", 0, "--send", dump.port, "--height", track.height, packets=strapped(track))
    highest = lifts(dump).max(axis=0)
    assert report["resets"] == 0
    # This wearer shifts no weight to the other foot, which no body can follow all the way.
    assert highest[kicked] > 0.5 * np.ptp(track.trackers.joints[:, 1 + kicked, 2]) > 0.2
    assert highest[1 - kicked] < 0.1


def test_body_stands_on_a_ride_and_travels_with_the_headset(world, dump):
    stand = wearing(egomjx.HeadTrack.of(generated.generate("stand", 3), hands=True))

    def wearer(time):
        (eyes, turn, hands), shift = stand(time), 4 * np.clip(time - 1, 0, 2) * rotations.X
        return eyes + shift, turn, hands + shift

    report, _ = world.run("--listen", 0, "--send", dump.port, "--height", 1.73, packets=traffic(4, wearer))
    assert (report["resets"], report["restarts"]) == (0, 0)
    assert lifts(dump).max() < 0.05
    for seconds, _, joints in dump.frames():
        assert np.linalg.norm(joints["head"] - in_unity(wearer(seconds)[0])) < 0.35
