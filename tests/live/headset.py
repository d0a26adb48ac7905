"""A wearer, a VMC sender and a stand-in for the stream. They share no conversion or encoding with the package."""

from collections import deque
from types import SimpleNamespace

import numpy as np
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, skeleton
from egomjx.live import vmc
from egomjx.live.room import Room
from egomjx.live.session import Session
from egomjx.live.wearing import Wearing

EYE_HEIGHT = 1.6
REST_JOINTS = kinematics.forward(kinematics.REST_QPOS).joints
SERIALS = ("LHR-F7C1", "LHR-0A22")  # Left, then right: neither the names nor their order says so.


def in_unity(position):
    forward, left, up = np.moveaxis(np.asarray(position), -1, 0)
    return np.stack([-left, up, forward], axis=-1)


def matrix_in_unity(wxyz):
    """Its columns are where the right, up and forward axes point."""
    forward, left, up = Rotation.from_quat(wxyz, scalar_first=True).as_matrix().T
    return in_unity([-left, up, forward]).T


def walker(time, level=EYE_HEIGHT):
    """The eyes, the head's turn and both hands of someone who walks in a circle at 1 m/s, looking a little down."""
    heading = Rotation.from_euler("z", time / 2)
    eyes = np.array([2 * np.sin(time / 2), 2 - 2 * np.cos(time / 2), level + 0.015 * np.sin(12 * time)])
    swing = 0.15 * np.sin(6 * time)
    hands = eyes + heading.apply([[swing, 0.25, -0.7], [-swing, -0.25, -0.7]])
    return eyes, (heading * Rotation.from_euler("y", 0.1)).as_quat(scalar_first=True), hands


def device(address, serial, position, wxyz=(1, 0, 0, 0)):
    xyzw = Rotation.from_matrix(matrix_in_unity(wxyz)).as_quat()
    return build_msg(address, [serial, *in_unity(position).astype(float).tolist(), *xyzw.tolist()])


def bundle(*contents):
    builder = OscBundleBuilder(IMMEDIATELY)
    for content in contents:
        builder.add_content(content)
    return builder.build()


def packet(eyes, turn, hands, sent=None, others=()):
    held = [(serial, hand) for serial, hand in zip(SERIALS, hands, strict=True) if np.isfinite(hand).all()]
    return bundle(
        device("/VMC/Ext/Hmd/Pos", "LHR-HEAD", eyes, turn),
        *(device("/VMC/Ext/Con/Pos", serial, hand) for serial, hand in reversed(held)),
        *others,
        *([] if sent is None else [build_msg("/VMC/Ext/T", [float(sent)])]),
    ).dgram


def strapped(track, serials=("LHR-77B0", "LHR-E105", "LHR-3C9D")):
    """A packet for each frame of a head track. Each device is mounted askew, and trembles as a real one does."""
    random, hands, worn = np.random.default_rng(0), track.hands, track.trackers
    places = np.hstack([hands.position, worn.position])
    places = places + random.normal(0, 1e-4, places.shape)
    turns = np.hstack([hands.world_from_wrist, worn.world_from_joint])
    devices = [("Con", serial) for serial in SERIALS] + [("Tra", serial) for serial in serials]
    mounted = [
        (Rotation.from_quat(turn, scalar_first=True) * Rotation.random(rng=random)).as_quat(scalar_first=True)
        for turn in turns.swapaxes(0, 1)
    ]
    packets = []
    for frame, (eyes, turn) in enumerate(zip(track.position, track.world_from_head, strict=True)):
        others = [
            device(f"/VMC/Ext/{kind}/Pos", serial, places[frame, at], mounted[at][frame])
            for at, (kind, serial) in enumerate(devices)
            if at < 2 or worn.tracked[frame, at - 2]
        ]
        eyes = eyes + random.normal(0, 1e-4, 3)
        packets.append((frame / 30, packet(eyes, turn, np.full((2, 3), np.nan), frame / 30, others)))
    return packets


LOSSES = ("status", "frozen", "nan", "zeros", "origin", "absent")


def losing(way, time, since, wearer=walker):
    """A packet in which the right controller is lost. The first two ways are Virtual Motion Capture's, new and old."""
    eyes, turn, hands = wearer(time)
    if time < since:
        return packet(eyes, turn, hands, time)
    address, serial = "/VMC/Ext/Con/Pos", SERIALS[1]
    frozen = device(address, serial, wearer(since)[2][1], walker(time)[1])
    lost = {
        "status": [frozen, build_msg("/VMC/Ext/OK", [1, 3, 0, 0])],
        "frozen": [frozen],
        "nan": [build_msg(address, [serial, *[np.nan] * 7])],
        "zeros": [build_msg(address, [serial, *[0.0] * 7])],
        "origin": [device(address, serial, [0, 0, 0])],
        "absent": [],
    }
    others = device("/VMC/Ext/Hmd/Pos", "LHR-HEAD", eyes, turn), device(address, SERIALS[0], hands[0])
    return bundle(*lost[way], *others, build_msg("/VMC/Ext/T", [float(time)])).dgram


def traffic(seconds, wearer=walker, rate=90, clock=lambda time: 500 + time, start=0.0):
    """Each packet with its time of arrival, over a perfect network."""
    times = start + np.arange(round(seconds * rate)) / rate
    return [(time, packet(*wearer(time), clock(time))) for time in times]


def roughened(packets, seed=0):
    """A tenth are lost, a tenth come twice, and a fifth are overtaken by the next one or two."""
    random, arrivals = np.random.default_rng(seed), []
    for time, datagram in packets:
        for _ in range(random.choice(3, p=[0.1, 0.8, 0.1])):
            arrivals.append((time + (random.uniform(0.012, 0.03) if random.random() < 0.2 else 0), datagram))
    return sorted(arrivals)


def malformed(count, seed=0):
    """Noise, packets cut short, and OSC that holds no pose where it should."""
    random, whole = np.random.default_rng(seed), packet(*walker(0.0), 1.0)
    poses = [["a"], ["a"] * 8, [1.0] * 8, ["a", np.nan, 1.6, 0.0, 0.0, 0.0, 0.0, 1.0], ["a", 1.0, 1.6] + [0.0] * 5]
    wrong = [build_msg("/VMC/Ext/Hmd/Pos", pose).dgram for pose in poses]
    kinds = (
        lambda: b"?" + random.bytes(random.integers(200)),
        lambda: whole[: random.integers(17, 80)],
        lambda: wrong[random.integers(len(wrong))],
        lambda: whole[:16] + int(-4 * random.integers(9)).to_bytes(4, "big", signed=True) + whole[20:],
    )
    return [kinds[index % len(kinds)]() for index in range(count)]


class StandIn:
    """It has the interface of `egomjx.Stream`, and hangs a T-pose from the head."""

    def __init__(self, height=skeleton.STATURE, *_, delay=6, **__):
        self.scale, self.delay, self.owed, self.pushed = height / skeleton.STATURE, delay, deque(), []

    def push(self, position, world_from_head, hands=None, trackers=None):
        self.pushed.append((position, world_from_head, hands, trackers))
        qpos = kinematics.REST_QPOS.copy()
        qpos[:2], qpos[3:7] = position[:2] / self.scale, world_from_head
        joints = (REST_JOINTS + qpos[:3] * [1, 1, 0]) * self.scale
        self.owed.append(SimpleNamespace(qpos=qpos, joints=joints, assist=np.array([3, 4, 0, 0, 0, 2.0]), reset=False))
        return self.owed.popleft() if len(self.owed) > self.delay else None

    def finish(self):
        return list(self.owed)

    def restart(self):
        self.owed.clear()


def played(packets, height=skeleton.STATURE, cost=0.0, linger=0.1, glides=True, **reading):
    """A session on a clock of its own, on which a frame takes `cost` seconds."""
    seen = SimpleNamespace(frames=[], avatars=[], remarks=[])

    def stream(height):
        seen.stream = StandIn(height)
        return seen.stream

    judges = {"wearing": Wearing(), "room": Room(glides)}
    seen.session = Session(
        stream, seen.avatars.append, seen.remarks.append, height=height, record=seen.frames.extend, **judges
    )
    reader, waiting, now = vmc.Reader(**reading), deque(packets), 0.0
    while now < packets[-1][0] + linger:
        arrived = []
        while waiting and waiting[0][0] <= now:
            time, datagram = waiting.popleft()
            arrived.append(reader.read(datagram, time))
        now += cost if seen.session.step(arrived, now) else 0.004
    return seen
