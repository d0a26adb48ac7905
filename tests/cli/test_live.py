"""`egomjx live` over real sockets on loopback. Its clock is the test's, and moves only while it sleeps."""

import json
import signal
import socket
import time
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage

import egomjx
from egomjx import generated
from egomjx.body import rotations, skeleton
from egomjx.cli import live, shared
from egomjx.cli.main import main
from egomjx.live import loop
from egomjx.recordings.trackers import read_trackers
from tests.export.avatar import rigs
from tests.live import oscdump, runtime
from tests.live.headset import LOSSES, StandIn, in_unity, losing, malformed, roughened, strapped, traffic, walker
from tests.processes import PATIENCE


class World:
    """Sends each packet when its time has come, and presses Ctrl-C after the last."""

    def __init__(self, monkeypatch, capsys, sender):
        self.now, self.sent, self.waiting, self.receiver = 0.0, 0, deque(), None
        self.on_sleep = lambda: None
        self._capsys, self._sender, world = capsys, sender, self

        class Receiver(live.Receiver):
            def __init__(self, *arguments):
                super().__init__(*arguments)
                world.receiver = self

        monkeypatch.setattr(loop, "perf_counter", lambda: self.now)
        monkeypatch.setattr(loop, "sleep", self._sleep)
        monkeypatch.setattr(live, "Receiver", Receiver)
        monkeypatch.setattr(shared, "keep_compiled_programs", lambda _: None)

    def run(self, *arguments, packets=()):
        """The report and the remarks."""
        self.now, self.sent, self.waiting, self.receiver = 0.0, 0, deque(packets), None
        main(["live", *map(str, arguments), "--json"])
        output, remarks = self._capsys.readouterr()
        return json.loads(output), remarks

    def _sleep(self, seconds):
        self.on_sleep()
        end = self.now + seconds
        while self.waiting and self.waiting[0][0] <= end:
            self.now = max(self.now, self.waiting[0][0])
            while self.waiting and self.waiting[0][0] <= self.now:
                self._sender.sendto(self.waiting.popleft()[1], self.receiver.address)
                self.sent += 1
            deadline = time.monotonic() + PATIENCE
            while self.receiver.received < self.sent:
                assert time.monotonic() < deadline
                time.sleep(1e-4)
        self.now = end
        if self.receiver and not self.waiting:
            signal.raise_signal(signal.SIGINT)


@pytest.fixture
def sink():
    """A socket of the test's own, for the output to go to."""
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(PATIENCE)
        yield opened


@pytest.fixture
def world(monkeypatch, capsys):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        yield World(monkeypatch, capsys, sender)


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(live, "_streams", lambda options: (StandIn, True))


@pytest.fixture
def dump(world):
    with oscdump.listening() as listening:
        frames = iter(range(10**9))
        world.on_sleep = lambda: next(frames) % 10 or listening.catch_up()
        yield listening


@pytest.fixture(scope="module")
def track():
    return egomjx.HeadTrack.of(generated.demo(), hands=True)


def wearing(head, scale=1.0):
    def wearer(time):
        frame, share = int(time * 30), time * 30 % 1
        eyes, hands = (at[frame] + share * (at[frame + 1] - at[frame]) for at in (head.position, head.hands.position))
        return scale * eyes, rotations.slerp(*head.world_from_head[frame : frame + 2], share), scale * hands

    return wearer


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("side", ["left", "right"])
def test_generated_kick_of_trackers_with_no_roles_lifts_the_foot_that_kicked(side, world, dump):
    track, kicked = kicking(side), ("left", "right").index(side)
    report, _ = world.run("--listen", 0, "--send", dump.port, "--height", track.height, packets=strapped(track))
    highest = lifts(dump).max(axis=0)
    assert report["resets"] == 0
    # This wearer shifts no weight to the other foot, which no body can follow all the way.
    assert highest[kicked] > 0.5 * np.ptp(track.trackers.joints[:, 1 + kicked, 2]) > 0.2
    assert highest[1 - kicked] < 0.1


@pytest.mark.slow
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


@pytest.mark.parametrize(("flags", "way"), [((), 0), (("--on-foot",), 3)])
def test_on_foot_has_the_stream_follow_a_ride(flags, way, world, sink, monkeypatch):
    def wearer(time):
        (eyes, turn, hands), shift = walker(0.004 * np.sin(2 * time)), 3 * np.clip(time - 0.5, 0, 1) * rotations.X
        return eyes + shift, turn, hands + shift

    stream = StandIn()
    monkeypatch.setattr(live, "_streams", lambda options: (lambda height: stream, True))
    world.run("--listen", 0, "--send", sink.getsockname()[1], "--height", 1.73, *flags, packets=traffic(2, wearer))
    assert stream.pushed[-1][0][0] == pytest.approx(way, abs=0.1)


def test_vmc_trackers_are_recorded_by_their_parts_and_replayed(world, sink, tmp_path, monkeypatch):
    streams, log, bare = [], tmp_path / "log.csv", tmp_path / "bare.csv"
    monkeypatch.setattr(live, "_streams", lambda _: (lambda height: streams.append(StandIn()) or streams[-1], True))
    track = egomjx.HeadTrack.of(generated.generate("walk", 2), hands=True, trackers=True)[:120]
    send = "--send", sink.getsockname()[1], "--height", track.height
    world.run("--listen", 0, *send, "--record", log, packets=strapped(track))
    world.run("--listen", 0, *send, "--record", bare, "--no-trackers", packets=strapped(track))
    world.run("--replay", log, *send)
    world.run("--replay", log, *send, "--no-trackers")

    head = egomjx.read_head(log, egomjx.HeadOptions(height=track.height))
    assert head.trackers.tracked[60:].all()
    np.testing.assert_allclose(head.trackers.position[60:], track.trackers.position[60:], atol=2e-3)
    assert np.isfinite(head.trackers.world_from_joint[60:]).all()
    assert np.isfinite(head.hands.world_from_wrist).all()
    assert egomjx.read_head(bare).trackers is None
    assert [stream.pushed[-1][3] is None for stream in streams] == [False, True, False, True]
    np.testing.assert_array_equal([trackers.joints for *_, trackers in streams[2].pushed], head.trackers.joints)


def test_recording_is_whole_after_ctrl_c_and_is_read_with_its_hands(world, stand_in, sink, tmp_path):
    def wearer(time):  # The right controller is switched on late.
        eyes, turn, hands = walker(time)
        return eyes, turn, hands if time > 0.99 else [hands[0], np.full(3, np.nan)]

    log, handler = tmp_path / "new" / "log.csv", signal.getsignal(signal.SIGINT)
    packets = traffic(3, wearer, rate=60)
    report, remarks = world.run("--listen", 0, "--send", sink.getsockname()[1], "--record", log, packets=packets)
    assert signal.getsignal(signal.SIGINT) is handler
    assert "Listening on 127.0.0.1:" in remarks
    assert (report["poses"], report["assist_force_n"], report["assist_torque_nm"]) == (180, 5, 2)

    head, frames = egomjx.read_head(log), np.arange(90)
    eyes, turn, hands = map(np.array, zip(*map(walker, frames / 30), strict=True))
    np.testing.assert_allclose(head.position, eyes, atol=1e-3)
    np.testing.assert_allclose(rotations.difference(head.world_from_head, turn), 0, atol=1e-3)
    np.testing.assert_array_equal(head.hands.tracked, np.stack([frames >= 0, frames >= 30], axis=1))
    np.testing.assert_allclose(head.hands.position[30:], hands[30:], atol=1e-3)


def test_steamvr_is_recorded_with_its_trackers_until_it_closes(world, stand_in, sink, tmp_path, monkeypatch):
    def trackers(time):
        eyes, turn, hands = walker(time)
        return turn, np.array([eyes - [0, 0, 0.6], *(hands - [0, 0, 0.8]), eyes - [0, 0, 0.3]])

    def matrices():  # The last two trackers are switched on late.
        if world.now > 3:
            steamvr.events.append(runtime.binding().VREvent_Quit)
        turn, places = trackers(world.now)
        on = enumerate(places[: 2 if world.now < 0.98 else 4], start=4)
        return runtime.worn(world.now) | {index: runtime.in_openvr(place, turn) for index, place in on}

    steamvr, log = runtime.install(monkeypatch, matrices), tmp_path / "log.csv"
    steamvr.trackers = {4: "vive_tracker_waist", 5: "vive_tracker_left_foot", 6: "vive_tracker_right_foot", 7: "other"}
    report, remarks = world.run("--source", "steamvr", "--send", sink.getsockname()[1], "--record", log)
    assert "SteamVR has closed" in remarks
    assert steamvr.calls[1:] == ["acknowledged", "shut down"]
    assert report["frames"] > 25
    assert list(tmp_path.iterdir()) == [log]

    head, read, times = egomjx.read_head(log), read_trackers(log), np.arange(91) / 30
    eyes, turn, hands = map(np.array, zip(*map(walker, times), strict=True))
    near = 2.5e-3  # m. A pose within 1 ms of a frame is taken as it is, and these hands move at over 2 m/s.
    np.testing.assert_allclose(head.position, eyes, atol=near)
    np.testing.assert_allclose(rotations.difference(head.world_from_head, turn), 0, atol=1e-3)
    np.testing.assert_allclose(head.hands.position, hands, atol=near)
    places = np.array([trackers(time)[1] for time in times])
    places[:30, 2:] = np.nan
    np.testing.assert_allclose(np.hstack([read.hip[:, None], read.feet]), places[:, :3], atol=near)
    rows = np.genfromtxt(log, delimiter=",", skip_header=1, names=True)
    np.testing.assert_allclose(rows["tracker7_z_m"], places[:, 3, 2], atol=1e-3)
    for device in ("right_hand", "hip"):
        logged = np.column_stack([rows[f"{device}_q{axis}"] for axis in "wxyz"])
        np.testing.assert_allclose(rotations.difference(logged, turn), 0, atol=1e-3)


def test_replay_keeps_true_time_and_the_logs_gaps(world, stand_in, sink, tmp_path):
    log, send = tmp_path / "log.csv", ("--send", sink.getsockname()[1], "--height", 1.73)
    world.run("--listen", 0, *send, "--record", log, packets=traffic(2, rate=30) + traffic(2, rate=30, start=4))
    report, remarks = world.run("--replay", log, *send)
    assert world.now == pytest.approx(6.2, abs=0.05)
    assert (report["poses"], report["frames"], report["restarts"]) == (120, 114, 1)
    assert "The body is held" in remarks


def test_vrchat_is_sent_trackers(world, stand_in, sink):
    arguments = "--listen", 0, "--send", sink.getsockname()[1], "--height", 1.73, "--protocol", "vrchat", "--send-head"
    world.run(*arguments, packets=traffic(0.5))
    addresses = [OscMessage(sink.recv(1024)).address for _ in range(8)]
    assert addresses[::2] == [f"/tracking/trackers/{name}/position" for name in ("1", "2", "3", "head")]


def test_avatar_is_sent_its_own_size_whatever_the_wearers(world, stand_in, sink, tmp_path):
    avatar = rigs.saved(tmp_path / "half.vrm", vrm=0, world=rigs.affine((0, 180, 0), 0.5))
    world.run("--listen", 0, "--send", sink.getsockname()[1], "--height", 1.9, "--avatar", avatar, packets=traffic(0.5))
    sent = {message.params[0]: message.params[1:4] for message in OscBundle(sink.recv(2048))}
    assert sent["Hips"][1] == pytest.approx(0.5, abs=0.02)
    assert sent["LeftUpperLeg"] == pytest.approx([-0.055, -0.03, 0], abs=1e-5)


def test_nothing_is_recorded_if_no_pose_comes(world, stand_in, sink, tmp_path):
    arguments = "--listen", 0, "--send", sink.getsockname()[1], "--record", tmp_path / "log.csv"
    report, remarks = world.run(*arguments, packets=[(0.0, b"hello")])
    assert (report["frames"], report["delay_ms"], report["malformed_packets"]) == (0, None, 1)
    assert "it is not OSC" in remarks
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--listen 127.0.0.1", "is no address"),
        ("--listen 0 --send 127.0.0.1:70000", "is no address"),
        ("--listen 0 --send 0", "port 0"),
        ("--listen {port}", "where this program listens"),
        ("--listen {taken}", "cannot be listened on"),
        ("--listen 0 --height 180", "out of range"),
        ("--listen 0 --fps 90", "give --replay"),
        ("--listen 0 --send-head", "for VRChat"),
        ("--listen 0 --replay {log}", "Give only one"),
        ("--listen 0 --avatar {log} --protocol vrchat", "by itself"),
        ("--listen 0 --avatar {log}.vrm", "no such file"),
        ("--listen 0 --mapping {log}", "Give --avatar too"),
        ("--source steamvr --listen 0", "come from SteamVR"),
        ("--source steamvr --replay {log}", "come from SteamVR"),
        ("--listen 0 --record {log}", "exists already"),
        ("--replay {log}.csv", "no such file"),
    ],
)
def test_mistake_gets_one_message(arguments, cause, world, stand_in, sink, tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text("kept")
    with socket.socket(type=socket.SOCK_DGRAM) as taken, pytest.raises(SystemExit) as stopped:
        taken.bind(("127.0.0.1", 0))
        places = {"port": sink.getsockname()[1], "taken": taken.getsockname()[1], "log": log}
        words = arguments.split() + ([] if "--send " in arguments else ["--send", "{port}"])
        main(["live", *(word.format(**places) for word in words)])
    errors = capsys.readouterr().err
    assert (stopped.value.code, errors.count("\n"), log.read_text()) == (2, 1, "kept")
    assert cause in errors
