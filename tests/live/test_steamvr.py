import sys

import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.live.steamvr import Poller
from tests.live import runtime
from tests.live.headset import walker
from tests.live.runtime import HEADSET, LEFT, RIGHT, worn


def test_openvrs_axes_become_ours(monkeypatch):
    # 1 m to the right, 1.5 m up and 2 m ahead, after a quarter turn to the right: its back points along -x.
    steamvr = runtime.install(monkeypatch, lambda: {HEADSET: [[0, 0, -1, 1], [0, 1, 0, 1.5], [1, 0, 0, -2]]})
    (packet,) = Poller(floor=-0.25).take(0.0)
    np.testing.assert_allclose(packet.head.position, [2, -1, 1.75])
    np.testing.assert_allclose(
        rotations.to_matrix(packet.head.world_from_device).T[::2], [[0, -1, 0], [0, 0, 1]], atol=1e-6
    )
    openvr = runtime.binding()
    assert steamvr.calls == [("started", openvr.VRApplication_Background)]
    assert steamvr.asked == {(openvr.TrackingUniverseStanding, 0.0)}


def test_rotation_is_read_whichever_way_a_device_is_turned(monkeypatch):
    turns = np.vstack([np.eye(4), rotations.normalize(np.random.default_rng(0).normal(size=(20, 4)))])
    runtime.install(monkeypatch, lambda: {HEADSET: runtime.in_openvr([0, 0, 1], turns[index])})
    poller = Poller()
    for index, turn in enumerate(turns):
        assert abs(poller.take(index)[0].head.world_from_device @ turn) == pytest.approx(1, abs=1e-6)


def test_controllers_go_by_their_roles_at_each_moment(monkeypatch):
    steamvr, poller = runtime.install(monkeypatch, lambda: worn(1.0)), Poller()
    np.testing.assert_allclose(poller.take(0.0)[0].controllers["left_hand"].position, walker(1.0)[2][0], atol=1e-6)
    steamvr.roles = {1: RIGHT}
    ((name, sample),) = poller.take(0.1)[0].controllers.items()
    assert name == "left_hand"
    np.testing.assert_allclose(sample.position, walker(1.0)[2][1], atol=1e-6)
    assert Poller(hands=False).take(0.0)[0].controllers == {}


@pytest.mark.parametrize(
    "fault",
    [
        {"bDeviceIsConnected": 0},
        {"bPoseIsValid": 0},
        {"eTrackingResult": 201},
        {"eTrackingResult": 300},
        np.zeros((3, 4)),
        np.eye(3, 4),
        np.column_stack([np.eye(3), [1, np.nan, 1]]),
        np.full((3, 4), np.inf),
    ],
    ids=["off", "invalid", "out of range", "rotation only", "zeros", "origin", "nan", "infinite"],
)
def test_lost_device_is_lost_alone(fault, monkeypatch):
    flagged = isinstance(fault, dict)
    steamvr = runtime.install(monkeypatch, lambda: worn(1.0) | ({} if flagged else {LEFT: fault}))
    steamvr.faults = {LEFT: fault} if flagged else {}
    (packet,) = Poller().take(0.0)
    assert packet.head
    assert list(packet.controllers) == ["right_hand"]


def test_trackers_are_named_by_their_roles_or_else_numbered(monkeypatch):
    kinds = ["waist", "left_foot", "left_foot", "camera", "handed"]
    steamvr = runtime.install(monkeypatch, lambda: dict.fromkeys(range(10), worn(1.0)[LEFT]))
    steamvr.trackers = {index: f"vive_tracker_{kind}" for index, kind in enumerate(kinds, start=4)} | {9: None}
    steamvr.roles = {1: 8}
    names = ["hip", "left_foot", "tracker6", "tracker7", "tracker9"]
    (packet,) = Poller(log=True).take(0.0)
    assert list(packet.trackers) == list(packet.logged) == names
    assert Poller(trackers=False).take(0.0)[0].trackers == {}


@pytest.mark.parametrize(
    ("code", "cause"),
    [(121, "is not running"), (108, "no headset"), (301, "IPC_ConnectFailed"), (987654, "refused .*987654")],
)
def test_refusal_is_explained(code, cause, monkeypatch):
    openvr = runtime.binding()
    monkeypatch.setattr(openvr, "initInternal2", lambda *_: openvr.error_code.InitError.check_error_value(code))
    with pytest.raises(InputError, match=cause):
        Poller()


def test_missing_binding_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "openvr", None)
    with pytest.raises(InputError, match="pip install openvr"):
        Poller()


def test_valves_own_library_finds_no_steamvr_and_prints_nothing(monkeypatch, tmp_path, capfd):
    runtime.binding()
    monkeypatch.setenv("VR_PATHREG_OVERRIDE", str(tmp_path / "openvrpaths.vrpath"))
    monkeypatch.delenv("VR_OVERRIDE", raising=False)
    with pytest.raises(InputError, match="SteamVR is not installed"):
        Poller()
    assert capfd.readouterr() == ("", "")
