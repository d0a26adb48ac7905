"""Poses straight from SteamVR, through the `openvr` binding."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.live.poses import Packet, Sample

_FLAG = "--source steamvr"
_OURS_FROM_OPENVR = np.array([[0.0, 0, -1], [-1, 0, 0], [0, 1, 0]])  # It has x to the right, y up and z backward.

_PERIOD = 1 / 120  # s between poses, at least. That is four for each frame.
_RENAMING = 1.0  # s after which a tracker's role is read again, as it can be changed at any time.

# A tracker's role ends the name of its type, as in vive_tracker_left_foot. A wrist would be read as the log's hand.
_ROLE = re.compile(r"(?:waist|chest|(?:left|right)_(?:foot|ankle|knee|elbow|shoulder))$")


class Poller:
    """Asks for the poses of this instant, in the standing universe: that of the room setup, with the floor at 0."""

    malformed, fault = 0, ""

    def __init__(self, floor: float = 0.0, hands: bool = True, trackers: bool = True, log: bool = False) -> None:
        """For a `log`, packets also carry every tracker by its own name, whatever part it is on."""
        self.finished = False
        """SteamVR is closing."""

        self._openvr = openvr = _binding()
        self._system = _connected(openvr)
        self._poses, self._event = (openvr.TrackedDevicePose_t * openvr.k_unMaxTrackedDeviceCount)(), openvr.VREvent_t()
        roles = {
            "left_hand": openvr.TrackedControllerRole_LeftHand,
            "right_hand": openvr.TrackedControllerRole_RightHand,
        }
        self._origin, self._roles = np.array([0, 0, floor]), roles if hands else {}
        self._reads_trackers, self._logs = trackers, log
        self._trackers: dict[str, int] = {}
        self._asked = self._named = -math.inf

    def take(self, now: float) -> list[Packet]:
        if self.finished or now - self._asked < _PERIOD:
            return []
        self._asked, openvr, system = now, self._openvr, self._system
        system.getDeviceToAbsoluteTrackingPose(openvr.TrackingUniverseStanding, 0.0, self._poses)
        hands = {name: system.getTrackedDeviceIndexForControllerRole(role) for name, role in self._roles.items()}
        if self._reads_trackers and now - self._named >= _RENAMING:
            self._named, self._trackers = now, self._named_trackers()
        controllers = self._samples(hands, now)
        worn = {name: index for name, index in self._trackers.items() if index not in hands.values()}
        trackers = self._samples(worn, now)
        while system.pollNextEvent(self._event):
            if self._event.eventType == openvr.VREvent_Quit:
                system.acknowledgeQuit_Exiting()  # Or else SteamVR soon kills this process.
                self.finished = True
        return [
            Packet(
                now,
                self._sample(openvr.k_unTrackedDeviceIndex_Hmd, now),
                controllers,
                trackers,
                trackers if self._logs else {},
            )
        ]

    def close(self) -> None:
        self._openvr.shutdown()

    def _samples(self, indices: dict[str, int], now: float) -> dict[str, Sample]:
        return {name: sample for name, index in indices.items() if (sample := self._sample(index, now))}

    def _sample(self, index: int, now: float) -> Sample | None:
        if index >= len(self._poses):  # No device has the role.
            return None
        pose = self._poses[index]
        running = pose.eTrackingResult == self._openvr.TrackingResult_Running_OK  # Not out of range, or only turning.
        if not (pose.bDeviceIsConnected and pose.bPoseIsValid and running):
            return None
        matrix = np.ctypeslib.as_array(pose.mDeviceToAbsoluteTracking.m)
        if not (np.isfinite(matrix).all() and matrix[:, 3].any() and abs(np.linalg.det(matrix[:, :3]) - 1) < 0.1):
            return None
        turn = _quaternion((_OURS_FROM_OPENVR @ matrix[:, :3] @ _OURS_FROM_OPENVR.T).tolist())
        return Sample(now, _OURS_FROM_OPENVR @ matrix[:, 3] - self._origin, turn)

    def _named_trackers(self) -> dict[str, int]:
        """By their roles. One that has none, or the same as another, goes by its number in SteamVR."""
        openvr, named = self._openvr, {}
        for index in range(len(self._poses)):
            if self._system.getTrackedDeviceClass(index) != openvr.TrackedDeviceClass_GenericTracker:
                continue
            try:
                kind = self._system.getStringTrackedDeviceProperty(index, openvr.Prop_ControllerType_String)
            except (openvr.OpenVRError, UnicodeError):
                kind = ""
            role = (found := _ROLE.search(kind)) and found[0].replace("waist", "hip")
            named[role if role and role not in named else f"tracker{index}"] = index
        return named


def _quaternion(matrix: list[list[float]]) -> Float[np.ndarray, "4"]:
    """By Shepperd's method. SciPy's checks would take longer than all else here, for each device 120 times a second."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    products = [
        [1 + a + e + i, h - f, c - g, d - b],
        [h - f, 1 + a - e - i, b + d, c + g],
        [c - g, b + d, 1 - a + e - i, f + h],
        [d - b, c + g, f + h, 1 - a - e + i],
    ]
    row = products[max(range(4), key=lambda index: products[index][index])]
    return np.array(row) / math.hypot(*row)


def _binding() -> ModuleType:
    try:
        import openvr
    except ImportError:
        remedy = "Install egomjx's steamvr extra, or run `pip install openvr`."
        raise InputError(_FLAG, "the openvr package is not installed", remedy) from None
    except (OSError, ValueError) as error:
        remedy = "SteamVR runs on Windows and Linux, on x86-64. From another machine, send its poses as VMC."
        raise InputError(_FLAG, f"OpenVR's library cannot be loaded ({error})", remedy) from None
    return openvr


def _connected(openvr: ModuleType) -> Any:
    """As a background program, which runs beside a game and never starts SteamVR."""
    errors = openvr.error_code
    try:
        with _without_stderr():
            return openvr.init(openvr.VRApplication_Background)
    except (errors.InitError_Init_PathRegistryNotFound, errors.InitError_Init_InstallationNotFound):
        cause, remedy = "SteamVR is not installed", "Install it from Steam, start it, and run this again."
    except errors.InitError_Init_NoServerForBackgroundApp:
        cause, remedy = "SteamVR is not running", "Start it, and run this again."
    except (errors.InitError_Init_HmdNotFound, errors.InitError_Init_HmdNotFoundPresenceFailed):
        cause, remedy = "SteamVR has found no headset", "Connect one, and run this again."
    except (errors.OpenVRError, KeyError) as error:  # The binding looks up a code that is newer than itself in vain.
        cause = f"SteamVR refused the connection ({str(error) or type(error).__name__})"
        remedy = "Update SteamVR, start it again, and see that it shows the headset as ready."
    raise InputError(_FLAG, cause, remedy)


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Valve's library prints its own complaints there, past Python."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
