"""The flags, sources and recordings of `egomjx live`, with a stand-in for the body."""

import signal
import socket

import numpy as np
import pytest
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage

import egomjx
from egomjx import generated
from egomjx.body import rotations
from egomjx.cli import live
from egomjx.cli.main import main
from egomjx.recordings.trackers import read_trackers
from tests.export.avatar import rigs
from tests.live import runtime
from tests.live.headset import StandIn, strapped, traffic, walker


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
