"""The Virtual Motion Capture protocol (protocol.vmc.info), as its Performer: devices in, bones out."""

import math
from collections import defaultdict, deque

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.export import vrma
from egomjx.live import osc, unity
from egomjx.live.clock import SenderClock
from egomjx.live.fitting import Fitting
from egomjx.live.poses import Avatar, Bones, Packet, Sample

PERFORMER_PORT, MARIONETTE_PORT = 39540, 39539

BONES = {body: name[0].upper() + name[1:] for body, name in vrma.BONES.items()}
"""Our bodies' names in Unity's HumanBodyBones. It has no bone for all of a hand's fingers together."""

_BODIES = skeleton.bodies(*BONES)
_KINDS = ("Hmd", "Con", "Tra")
_DEVICES = {f"/VMC/Ext/{kind}/Pos{'/Local' * raw}": (kind, raw) for kind in _KINDS for raw in (False, True)}
_CALIBRATED = 3
_UNTURNED = [0, 0, 0, 1]  # No real device stays exactly so: its sender has only a position.

# A hinge's quaternion is a cosine times no turn plus a sine times a half turn, so a joint's is a sum of eight products.
_FIRST, _MIDDLE, _LAST = rotations.about(skeleton.HINGE_AXES[skeleton.BODY_HINGES.T][:, None], np.array([[0], [np.pi]]))
_HINGE_PRODUCTS = rotations.multiply(rotations.multiply(_FIRST[:, None, None], _MIDDLE[:, None]), _LAST)

_FARTHEST = 1e4  # m
_LONGEST = 1e10  # s. The seconds since 1970 are fewer.
_LAPSE = 1.0  # s after which a sender is taken to have stopped sending raw poses, or saying that a device is lost.
_REMEMBERED_POSES, _REMEMBERED_DEVICES = 8, 64
_ROUNDING = 1e-4  # m. A position that is rounded to this or more repeats itself while it is tracked.


class Reader:
    """Takes the headset, the controllers and the trackers from one sender's packets."""

    def __init__(self, floor: float = 0.0, hands: bool = True, trackers: bool = True) -> None:
        """`floor` is the floor's level along the sender's y."""
        self._origin = np.array([0, 0, floor])
        self._kinds = [kind for kind, wanted in zip(_KINDS, (True, hands, trackers), strict=True) if wanted]
        self._clock = SenderClock()
        self._raw_until = dict.fromkeys(self._kinds, -math.inf)
        self._lost_until = -math.inf
        self._recent: dict[tuple[str, str], tuple[deque[list[float]], deque[list[float]]]] = defaultdict(
            lambda: (deque(maxlen=_REMEMBERED_POSES), deque(maxlen=_REMEMBERED_POSES))  # Positions, and whole poses.
        )

    def read(self, datagram: bytes, arrival: float) -> Packet:
        """Raises `MalformedError`, and then remembers nothing of the packet."""
        devices, sent, tracking = [], None, None
        for message in osc.messages(datagram):
            if message.address in _DEVICES:
                if (device := _device(message)) and device[0] in self._kinds:
                    devices.append(device)
            elif message.address == "/VMC/Ext/T":
                if not abs(sent := message.arguments("f")[0]) < _LONGEST:
                    raise osc.MalformedError(f"{message.address} holds no time")
            elif message.address == "/VMC/Ext/OK" and len(message.types) > 3:
                tracking = message.arguments("iiii")[3]
        if tracking is not None:
            self._lost_until = -math.inf if tracking else arrival + _LAPSE
        time = self._clock.measured(sent, arrival) if devices else arrival

        # Plain poses are scaled to the sender's avatar. Those under /Local are the device's own.
        self._raw_until |= {kind: arrival + _LAPSE for kind, raw, _, _ in devices if raw}
        news = [
            (kind, serial or kind, pose)
            for kind, raw, serial, pose in devices
            if (raw or arrival > self._raw_until[kind]) and self._is_news(kind, serial, pose, arrival)
        ]
        numbers = np.array([pose for _, _, pose in news]).reshape(-1, 7)
        sizes = [
            math.nan if kind != "Hmd" and pose[3:] == _UNTURNED else math.hypot(*pose[3:]) for kind, _, pose in news
        ]
        positions = unity.from_position(numbers[:, :3]) - self._origin
        turns = unity.from_quaternion(numbers[:, 3:]) / np.array(sizes)[:, None]
        found: dict[str, dict[str, Sample]] = {kind: {} for kind in _KINDS}
        for at, (kind, serial, _) in enumerate(news):
            found[kind][serial] = Sample(time, positions[at], turns[at])
        return Packet(arrival, next(iter(found["Hmd"].values()), None), found["Con"], found["Tra"])

    def _is_news(self, kind: str, serial: str, pose: list[float], arrival: float) -> bool:
        """Packets come twice, and a device that is lost is sent as no pose, at the origin or where it was last seen.

        Virtual Motion Capture lets a lost device go on turning there, and says that one is lost but not which.
        """
        position = pose[:3]
        if not (any(position) and _is_pose(pose)):
            return False
        if len(self._recent) > _REMEMBERED_DEVICES:
            self._recent.clear()
        places, recent = self._recent[kind, serial]
        if same := places.count(position):
            if arrival <= self._lost_until:
                return False
            if pose in recent:
                return len(recent) == 1  # One that has never moved is a fixed pose, as someone sends to try things out.
            if not (same == len(places) or _is_rounded(position)):
                return False
        places.append(position)
        recent.append(pose)
        return True


def bones(avatar: Avatar, fitting: Fitting | None = None) -> list[bytes]:
    """The packets of one frame, with the root at the origin. The bones are a character's, or else the wearer's."""
    bodies, position, turn = fitting.bones(avatar.qpos) if fitting else _own_bones(avatar)
    poses = np.hstack([unity.to_position(position), unity.to_quaternion(turn)])
    named = zip((BONES[body] for body in bodies), poses.tolist(), strict=True)
    return osc.bundles(
        [
            osc.pose("/VMC/Ext/Root/Pos", "root", (0, 0, 0, *_UNTURNED)),
            *(osc.pose("/VMC/Ext/Bone/Pos", name, pose) for name, pose in named),
            osc.message("/VMC/Ext/OK", "iiii", 1, _CALIBRATED, 0, avatar.wearer is not None),
            osc.message("/VMC/Ext/T", "f", avatar.seconds),
        ]
    )


def _device(message: osc.Message) -> tuple[str, bool, str, list[float]] | None:
    """Its kind, whether it is raw, its serial and its pose. A tracker whose message is malformed is only lost."""
    kind, raw = _DEVICES[message.address]
    try:
        serial, pose = message.pose()
    except osc.MalformedError:
        if kind == "Tra":
            return None
        raise
    if kind == "Hmd" and not _is_pose(pose):
        raise osc.MalformedError(f"{message.address} holds no position and unit quaternion")
    return kind, raw, serial, pose


def _own_bones(avatar: Avatar) -> Bones:
    """The turns are those of `kinematics.local_rotations`, which is slow for a single frame."""
    half = avatar.qpos[7:][skeleton.BODY_HINGES].T / 2
    turns = np.einsum("ib,jb,kb,ijkbq->bq", *np.array([np.cos(half), np.sin(half)]).swapaxes(0, 1), _HINGE_PRODUCTS)
    offsets = np.vstack([avatar.qpos[:3], skeleton.OFFSETS[1:]]) * avatar.scale
    return Bones(list(BONES), offsets[_BODIES], np.vstack([avatar.qpos[3:7], turns])[_BODIES])


def _is_pose(pose: list[float]) -> bool:
    return math.hypot(*pose[:3]) < _FARTHEST and abs(math.hypot(*pose[3:]) - 1) < 0.1


def _is_rounded(position: list[float]) -> bool:
    return all(abs(math.remainder(value, _ROUNDING)) < _ROUNDING / 100 for value in position)
