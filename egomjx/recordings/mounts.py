"""How each controller is gripped and each tracker is strapped on, worked out from the way that they move.

Every frame says where each joint would be, and how it would be turned, if the wearer were at ease. A weight says how
likely that is. The mounting is the weighted mean of those poses in the device's own frame, so it needs no T-pose, and
a device's axes may lie any way. Only sums are kept, and a stream can use it as well as a whole log.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.motion.head import TRACKED_JOINTS, Hands, HeadTrack, Trackers
from egomjx.motion.motion import FPS

HANDS, TRACKERS = slice(0, 2), slice(2, 5)
"""Their places among the `Devices`."""

_HIP, _FEET = 2, slice(3, 5)
_LEFTWARD = np.array([1.0, -1.0])


def _at_rest(body: int) -> Float[np.ndarray, "3"]:
    return skeleton.OFFSETS[body] + (_at_rest(skeleton.PARENTS[body]) if body else 0)


_HEAD = _at_rest(skeleton.HEAD)
_PELVIS, _ANKLE = (_at_rest(joint) for joint in TRACKED_JOINTS[:2])
_SHOULDERS = np.array([_at_rest(joint) for joint in skeleton.bodies("left_shoulder", "right_shoulder")]) - _HEAD
_UPPER_ARM, _FOREARM, _HAND = skeleton.OFFSETS[skeleton.bodies("left_elbow", "left_wrist", "left_hand"), 1]
_ELBOWS = np.array([[-0.5, 0.4, -1.0], [-0.5, -0.4, -1.0]])  # The way that they point: down, and a little back and out.
_RAISED = (0.3, 0.6)  # An arm that points up or back by these sines has its elbow ever less surely down.

# An arm shows where the fingers point far better than how the forearm is twisted. But every VR runtime gives a
# controller the headset's axes, with the palm to its side and the fingers ahead and 20° to 60° down. A grip that
# comes out roughly so is taken to be one of those.
_USUAL_GRIP = rotations.to_matrix(rotations.about(rotations.Y, np.radians(35))) @ np.array(
    [[[0, side, 0], [0, 0, side], [1, 0, 0]] for side in _LEFTWARD]
)
_LIKE_FINGERS, _LIKE_PALM = np.cos(np.radians([55, 40])), np.cos(np.radians([85, 65]))
_USUAL = 0.02  # The usual grip's weight in each frame. It decides if the arms are raised throughout.

_TOE_OUT = rotations.to_matrix(rotations.about(rotations.Z, np.radians(10) * _LEFTWARD))
_STILL = 0.15  # m/s. A foot that moves this fast counts for half.
_LOW = 0.03  # m. A foot's tracker that is this much higher counts e times less, so its lowest frames decide.
_STEPPING = 0.3  # m. Below this a foot pitches as it steps. In a kick it turns any way.
_PITCHING = 0.05  # rad²·s, about one step: as much of it says as much of a foot's yaw as the body's heading does.
_INSTEP = 0.06  # m from the ankle to a tracker on the instep.
_SHIN = (0.13, 0.19)  # m. From the first of these heights to the second, a tracker is ever more surely on the ankle.
_LIFTED = (
    0.02,
    0.08,
)  # m. As an ankle rises from the first of these to the second, its foot comes to hang from the shin.
_DORSIFLEXION = np.sin(np.radians([45, 70]) / 2)  # A shin that leans further has taken its foot off the sole.
_TALL, _LEVEL = 0.06, 0.1  # m, and 1 - cosine: a head this much lower, or more tilted, counts e times less for the hip.
_FARTHEST = np.array([0.35, 0.15, 0.15])  # m from each tracker to its joint. A belt may ride as high as the ribs.

# The nine entries of a rotation matrix are linear in the 16 products of its quaternion's parts. One table thus takes
# quaternions to matrices, and a sum of matrices to Davenport's matrix, whose last eigenvector is their mean rotation.
_UNITS = np.eye(4)
_PRODUCTS = rotations.multiply(
    rotations.multiply(_UNITS[:, None, None], _UNITS[1:]), rotations.inverse(_UNITS)[:, None]
)
_ENTRIES = (_PRODUCTS + _PRODUCTS.swapaxes(0, 1))[..., 1:].swapaxes(2, 3).reshape(16, 9) / 2


class Devices(NamedTuple):
    """The left and right controllers, then the trackers on the hip, left foot and right foot, in the head's world.

    They may be of one frame, with no axis for time.
    """

    position: Float[np.ndarray, "*time 5 3"]
    """NaN for one that is lost or not worn."""

    world_from_device: Float[np.ndarray, "*time 5 4"]
    """Unit quaternions, and NaN for a device that gives no rotation.

    A controller's grip is found best if its axes were converted as the headset's were.
    """


class _Mounting(NamedTuple):
    device_from_joint: Float[np.ndarray, "5 4"]
    """NaN for a device whose rotation has not been observed."""

    offset: Float[np.ndarray, "3 3"]
    """From each tracker to its joint, in the tracker's frame."""

    rise: Float[np.ndarray, "3"]
    """The same in height alone, for a tracker that gives no rotation."""

    on_shin: Float[np.ndarray, "2"]
    """How surely each foot's tracker is above the ankle, from 0 to 1."""


class Mounts:
    """What has been learned of the devices' mountings from the frames observed so far."""

    def __init__(self, memory: float = np.inf, controllers: bool = True) -> None:
        """A frame that is `memory` seconds old counts e times less, so that a stream can follow a change of grip.

        Without `controllers`, the hands are tracked bare, and a controller's usual axes say nothing of theirs.
        """
        self._controllers = controllers
        self._fading = np.exp(-1 / (memory * FPS))
        self._turns = np.zeros((5, 3, 3))
        self._offsets = np.zeros((3, 4))  # Each row ends with its weight, here and in the next.
        self._rises = np.zeros((3, 2))
        self._tilts = np.zeros((2, 3, 3))
        self._last_feet = np.full((1, 2, 3), np.nan)
        self._scale = 1.0
        self._solved: _Mounting | None = None

    def observe(self, head: HeadTrack, devices: Devices) -> None:
        """Learns from the next frame, or the next frames, at 30 a second and over a floor at 0."""
        position, turn = devices.position.reshape(-1, 5, 3), devices.world_from_device.reshape(-1, 5, 4)
        seen = np.isfinite(position.sum(axis=-1))
        turned = seen & np.isfinite(turn.sum(axis=-1))
        steps = position[:, _FEET] - np.concatenate([self._last_feet, position[:-1, _FEET]])
        self._last_feet, self._scale, self._solved = position[-1:, _FEET].copy(), head.scale, None
        position = np.where(seen[..., None], position, 0)
        device_from_world = _matrix(np.where(turned[..., None], turn, 0)).swapaxes(-1, -2)

        world_from_head = _matrix(head.world_from_head.reshape(-1, 4))
        neck = head.position.reshape(-1, 3) - world_from_head @ (skeleton.EYES * head.scale)
        world_from_body = _facing(world_from_head, position, seen)
        at_ease, weight = np.empty_like(device_from_world), np.empty(seen.shape)
        to_hands = (position[:, HANDS] - neck[:, None]) @ world_from_body / head.scale - _SHOULDERS
        body_from_wrist, weight[:, HANDS] = _wrists(to_hands)
        at_ease[:, HANDS], at_ease[:, _HIP] = world_from_body[:, None] @ body_from_wrist, world_from_body
        at_ease[:, _FEET] = world_from_body[:, None] @ _TOE_OUT
        stoop = np.maximum(_HEAD[2] - neck[:, 2] / head.scale, 0)
        weight[:, _HIP] = np.exp(-stoop / _TALL - (1 - world_from_head[:, 2, 2]) / _LEVEL)
        height, speed = position[:, _FEET, 2], np.fmin(_length(steps) * FPS, 10 * _STILL)
        weight[:, _FEET] = np.exp(-np.clip(height, _LOW, 2.0) / _LOW) / (1 + (speed / _STILL) ** 2)
        weight[:, _FEET] *= np.exp(-stoop[:, None] / _TALL)  # In a squat a tracker is lower because it is tilted.

        to_joints = np.zeros((len(position), 3, 3))
        to_joints[:, 0] = neck + (_PELVIS - _HEAD) * head.scale - position[:, _HIP]
        to_joints[:, 1:, 2] = _ANKLE[2] * head.scale - height
        fading = self._fading ** np.arange(len(position), -1.0, -1)
        for sums in (self._turns, self._offsets, self._rises, self._tilts):
            sums *= fading[0]
        weight *= seen * fading[1:, None]
        self._turns += np.einsum("td,tdij->dij", weight, device_from_world @ at_ease)
        if self._controllers:
            self._turns[HANDS] += _USUAL * (fading[1:] @ turned[:, HANDS])[:, None, None] * _USUAL_GRIP
        weight, up = weight[:, TRACKERS], device_from_world[:, _FEET, :, 2]
        self._offsets[:, :3] += np.einsum("td,tdij,tdj->di", weight, device_from_world[:, TRACKERS], to_joints)
        self._offsets[:, 3] += (weight * turned[:, TRACKERS]).sum(axis=0)
        self._rises[:, 0] += (weight * to_joints[..., 2]).sum(axis=0)
        self._rises[:, 1] += weight.sum(axis=0)
        self._tilts += np.einsum("td,tdi,tdj->dij", (height < _STEPPING) * fading[1:, None] / FPS, up, up)

    def hands(self, devices: Devices) -> Hands:
        """The controllers, with the wrists' rotations where they give their own."""
        position, turn = devices.position[..., HANDS, :], devices.world_from_device[..., HANDS, :]
        tracked = np.isfinite(position.sum(axis=-1, keepdims=True))
        world_from_wrist = np.where(tracked, _multiply(turn, self._mounting().device_from_joint[HANDS]), np.nan)
        return Hands(np.where(tracked, position, 0), tracked[..., 0], world_from_wrist, gripped=True)

    def trackers(self, devices: Devices) -> Trackers:
        """The trackers, with the pelvis and the ankles that they are strapped to."""
        position, turn = devices.position[..., TRACKERS, :], devices.world_from_device[..., TRACKERS, :]
        tracked, mounting = np.isfinite(position.sum(axis=-1, keepdims=True)), self._mounting()
        world_from_joint = np.where(tracked, _multiply(turn, mounting.device_from_joint[TRACKERS]), np.nan)
        offset = (_matrix(turn) @ mounting.offset[..., None])[..., 0]
        offset = np.where(np.isnan(world_from_joint[..., :1]), mounting.rise[:, None] * rotations.Z, offset)
        position = np.where(tracked, position, 0)
        joints = position + offset
        if mounting.on_shin.any():
            planted = np.interp(joints[..., 1:, 2] / self._scale - _ANKLE[2], _LIFTED, (1, 0))
            world_from_joint[..., 1:, :] = _flattened(world_from_joint[..., 1:, :], mounting.on_shin * planted)
        return Trackers(position, tracked[..., 0], joints, world_from_joint)

    def _mounting(self) -> _Mounting:
        if self._solved is None:
            turns = self._turns.copy()
            if self._controllers:
                turns[HANDS] = _as_usual(turns[HANDS])
            turn = np.linalg.eigh((turns.reshape(5, 9) @ _ENTRIES.T).reshape(5, 4, 4))[1][..., -1]
            turn[_FEET] = _along_steps(turn[_FEET], self._tilts)
            rise = self._rises[:, 0] / np.maximum(self._rises[:, 1], 1e-300)
            offset = self._offsets[:, :3] / np.maximum(self._offsets[:, 3:], 1e-300)
            on_shin = np.interp(_ANKLE[2] - rise[1:] / self._scale, _SHIN, (0, 1))
            offset[1:] -= _INSTEP * self._scale * (1 - on_shin[:, None]) * _matrix(turn[_FEET])[..., 0]
            offset *= (_FARTHEST / np.maximum(_length(offset), _FARTHEST))[:, None]
            turn[~self._turns.any(axis=(1, 2))] = np.nan
            self._solved = _Mounting(turn, offset, np.minimum(np.maximum(rise, -_FARTHEST), _FARTHEST), on_shin)
        return self._solved


def _facing(
    world_from_head: Float[np.ndarray, "time 3 3"], position: Float[np.ndarray, "time 5 3"], seen: np.ndarray
) -> Float[np.ndarray, "time 3 3"]:
    """The body's heading. The line of the ears, unlike the gaze, stays level when the wearer looks down."""
    apart = (position[:, ::3, :2] - position[:, 1::3, :2]) * (seen[:, ::3] & seen[:, 1::3])[..., None]
    left = world_from_head[:, :2, 1]
    # Hands or feet that are side by side say as much as the head does. In a stride or a lunge they say nothing.
    across = np.maximum(apart @ left[..., None], 0)
    left = _unit(left + (apart * across / (_length(apart)[..., None] ** 2 + 1e-2)).sum(axis=1))
    facing = np.zeros((len(left), 3, 3))
    facing[:, :2, 1], facing[:, :2, 0], facing[:, 2, 2] = left, left[:, ::-1] * _LEFTWARD, 1
    return facing


def _wrists(
    reach: Float[np.ndarray, "time 2 3"],
) -> tuple[Float[np.ndarray, "time 2 3 3"], Float[np.ndarray, "time 2"]]:
    """Straight wrists, turned as for a handshake, on arms that `reach` so far from the shoulders; and their weights."""
    along, lower = _unit(reach), _FOREARM + _HAND
    elbow = _ELBOWS - (_ELBOWS * along).sum(axis=-1, keepdims=True) * along
    sureness = (elbow * elbow).sum(axis=-1) * np.interp(np.maximum(along[..., 2], -along[..., 0]), _RAISED, (1, 0.002))
    elbow, distance = _unit(elbow), np.maximum(_length(reach), 0.1)[..., None]
    cosine = np.minimum((distance**2 + lower**2 - _UPPER_ARM**2) / (2 * distance * lower), 1)
    sine = np.sqrt(1 - cosine**2)
    turn = np.empty((*reach.shape, 3))
    turn[..., 0] = -sine * along - cosine * elbow
    turn[..., 1] = (cosine * along - sine * elbow) * _LEFTWARD[:, None]
    ahead, behind = turn.take([1, 2, 0], axis=-2), turn.take([2, 0, 1], axis=-2)
    turn[..., 2] = ahead[..., 0] * behind[..., 1] - behind[..., 0] * ahead[..., 1]
    return turn, sureness


def _as_usual(grips: Float[np.ndarray, "2 3 3"]) -> Float[np.ndarray, "2 3 3"]:
    """Sums of matrices, with the palm turned to the controller's side as far as each is like the usual grip."""
    axes = _unit(grips.swapaxes(1, 2)).swapaxes(1, 2)
    _, fingers, palm = (axes * _USUAL_GRIP).sum(axis=1).T
    usual = np.interp(fingers, _LIKE_FINGERS, (0, 1)) * np.interp(palm, _LIKE_PALM, (0, 1))
    twisted = axes * (1 - usual[:, None, None] * np.array([1, 0, 1]))
    twisted[..., 2] += usual[:, None] * _USUAL_GRIP[..., 2]
    return twisted


def _flattened(world_from_shin: Float[np.ndarray, "... 4"], share: Float[np.ndarray, "..."]) -> np.ndarray:
    """A foot stays flat on the floor while its shin leans."""
    kept = 1 - share * np.interp(_length(world_from_shin[..., 1:3]), _DORSIFLEXION, (1, 0))
    return _unit(world_from_shin * np.where([False, True, True, False], kept[..., None], 1))


def _along_steps(device_from_foot: Float[np.ndarray, "2 4"], tilts: Float[np.ndarray, "2 3 3"]) -> np.ndarray:
    """The feet, turned towards the plane in which they pitch. `tilts` is the second moment of the world's up."""
    axes = _matrix(device_from_foot)
    moment = axes.swapaxes(1, 2) @ tilts @ axes
    yaw = np.arctan2(2 * moment[:, 0, 1], np.abs(moment[:, 0, 0] - moment[:, 1, 1]) + moment[:, 1, 1] + _PITCHING) / 2
    turn = np.zeros((2, 4))
    turn[:, 0], turn[:, 3] = np.cos(yaw / 2), np.sin(yaw / 2)
    return _multiply(device_from_foot, turn)


# For a stream's single frame, these take a tenth of the time of their like in `rotations`.
_HAMILTON = rotations.multiply(_UNITS[:, None], _UNITS).reshape(16, 4)


def _multiply(a: Float[np.ndarray, "... 4"], b: Float[np.ndarray, "... 4"]) -> Float[np.ndarray, "... 4"]:
    return (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], 16) @ _HAMILTON


def _matrix(q: Float[np.ndarray, "... 4"]) -> Float[np.ndarray, "... 3 3"]:
    return ((q[..., :, None] * q[..., None, :]).reshape(-1, 16) @ _ENTRIES).reshape(*q.shape[:-1], 3, 3)


def _length(vectors: Float[np.ndarray, "... n"]) -> Float[np.ndarray, "..."]:
    return np.sqrt((vectors * vectors).sum(axis=-1))


def _unit(vectors: Float[np.ndarray, "... n"]) -> Float[np.ndarray, "... n"]:
    return vectors / (_length(vectors)[..., None] + 1e-12)
