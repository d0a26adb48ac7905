"""A stand-in for SteamVR. It fills the binding's own table of C functions, so all of the binding's code is run."""

import ctypes
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.live.headset import walker

HEADSET, RIGHT, BASE_STATION, LEFT = range(4)


def binding():
    try:
        import openvr
    except (ImportError, OSError) as error:
        pytest.skip(f"needs the openvr package of the steamvr extra, whose library is for x86 only ({error})")
    return openvr


def in_openvr(position, wxyz):
    """As HmdMatrix34_t: the columns are where a device's right, up and back point, and where it is."""
    forward, left, up = Rotation.from_quat(wxyz, scalar_first=True).as_matrix().T
    return np.array([[-y, z, -x] for x, y, z in (-left, up, -forward, position)]).T


def worn(time):
    """The walker's headset and controllers, by their numbers."""
    eyes, turn, hands = walker(time)
    poses = {HEADSET: (eyes, turn), LEFT: (hands[0], turn), RIGHT: (hands[1], turn), BASE_STATION: ([2, 2, 2], turn)}
    return {index: in_openvr(*pose) for index, pose in poses.items()}


def install(monkeypatch, matrices):
    """`matrices()` gives the devices that are on. `faults` has the fields in which a device's pose is not sound."""
    openvr = binding()
    runtime = SimpleNamespace(roles={1: LEFT, 2: RIGHT}, trackers={}, faults={}, events=deque(), calls=[], asked=set())

    def poses(universe, seconds, array, count):
        runtime.asked.add((universe, seconds))
        ctypes.memset(array, 0, count * ctypes.sizeof(openvr.TrackedDevicePose_t))
        for index, matrix in matrices().items():
            fields = {"eTrackingResult": 200, "bPoseIsValid": 1, "bDeviceIsConnected": 1} | runtime.faults.get(
                index, {}
            )
            array[index] = openvr.TrackedDevicePose_t(openvr.HmdMatrix34_t(), **fields)
            np.ctypeslib.as_array(array[index].mDeviceToAbsoluteTracking.m)[:] = matrix

    def text(index, name, buffer, size, error):
        if name != openvr.Prop_ControllerType_String or runtime.trackers[index] is None:
            error[0] = openvr.TrackedProp_UnknownProperty
            return 0
        value = runtime.trackers[index].encode() + b"\0"
        error[0] = openvr.TrackedProp_BufferTooSmall if size < len(value) else openvr.TrackedProp_Success
        if size >= len(value):
            ctypes.memmove(buffer, value, len(value))
        return len(value)

    def event(out, size):
        if waiting := bool(runtime.events):
            out[0].eventType = runtime.events.popleft()
        return waiting

    classes = {HEADSET: 1, LEFT: 2, RIGHT: 2, BASE_STATION: 4}
    functions = {
        "getDeviceToAbsoluteTrackingPose": poses,
        "getTrackedDeviceIndexForControllerRole": lambda role: runtime.roles.get(role, 0xFFFFFFFF),
        "getTrackedDeviceClass": lambda index: 3 if index in runtime.trackers else classes.get(index, 0),
        "getStringTrackedDeviceProperty": text,
        "pollNextEvent": event,
        "acknowledgeQuit_Exiting": lambda: runtime.calls.append("acknowledged"),
    }
    system, types = object.__new__(openvr.IVRSystem), dict(openvr.IVRSystem_FnTable._fields_)
    system.function_table, runtime.callbacks = openvr.IVRSystem_FnTable(), []
    for name, function in functions.items():
        # ctypes would hand a callback a copy of a char*, which it could not fill.
        arguments = [ctypes.c_void_p if each is ctypes.c_char_p else each for each in types[name]._argtypes_]
        runtime.callbacks.append(openvr.OPENVR_FNTABLE_CALLTYPE(types[name]._restype_, *arguments)(function))
        setattr(system.function_table, name, ctypes.cast(runtime.callbacks[-1], types[name]))
    monkeypatch.setattr(openvr, "initInternal2", lambda kind, _: runtime.calls.append(("started", kind)))
    monkeypatch.setattr(openvr, "VRSystem", lambda: system)
    monkeypatch.setattr(openvr, "shutdownInternal", lambda: runtime.calls.append("shut down"))
    return runtime
