"""A CSV table with a row a frame: the joints, the hinges and the forces."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, skeleton
from egomjx.export.animation import Animation

SIDES = ("left", "right")

OPENING = "time,pelvis_pos_x,pelvis_pos_y,pelvis_pos_z,left_hip_pos_x,"
"""What tells such a table from a log."""

# Decimals. Rounding to a hundredth of a millimetre adds little to a velocity or an acceleration taken from the table.
_SECONDS, _METRES, _DEGREES, _NEWTONS, _FLAG = 6, 5, 3, 3, 0


class _Columns(NamedTuple):
    names: Sequence[str]
    values: Float[np.ndarray, "time ..."]
    decimals: int


def lines(animation: Animation, log_from_motion: Float[np.ndarray, "3 3"]) -> Iterator[str]:
    """The header, then the rows. `log_from_motion` is applied to every vector. An unknown value is an empty cell."""
    groups = list(_columns(animation, log_from_motion))
    yield ",".join(name for group in groups for name in group.names) + "\n"
    template = ",".join(f"{{:z.{group.decimals}f}}" for group in groups for _ in group.names) + "\n"
    for row in np.hstack([group.values.reshape(len(animation.time), -1) for group in groups]):
        yield template.format(*row.tolist()).replace("nan", "")


def _columns(animation: Animation, log_from_motion: Float[np.ndarray, "3 3"]) -> Iterator[_Columns]:
    def vectors(names: Iterable[str], values: np.ndarray, decimals: int) -> _Columns:
        headings = [f"{name}_{axis}" for name, axis in product(names, "xyz")]
        return _Columns(headings, values @ log_from_motion.T, decimals)

    motion, dynamics = animation.motion, animation.dynamics
    pose = kinematics.forward(np.asarray(motion.qpos, float))
    yield _Columns(["time"], animation.time, _SECONDS)
    yield vectors((f"{body}_pos" for body in skeleton.BODIES), pose.joints * motion.scale, _METRES)
    yield _Columns([f"{hinge}_deg" for hinge in skeleton.HINGES], np.degrees(motion.qpos[:, 7:]), _DEGREES)
    if dynamics is None:
        yield vectors(["com"], kinematics.centre_of_mass(pose) * motion.scale, _METRES)
    else:
        yield _Columns([f"{hinge}_nm" for hinge in skeleton.HINGES], dynamics.torque, _NEWTONS)
        yield vectors((f"{side}_force" for side in SIDES), dynamics.force, _NEWTONS)
        yield _Columns([f"{side}_contact" for side in SIDES], dynamics.contact, _FLAG)
        yield vectors((f"{side}_cop" for side in SIDES), dynamics.centre_of_pressure, _METRES)
        yield vectors(["other_force"], dynamics.other, _NEWTONS)
        yield vectors(["assist_force"], dynamics.assist[:, :3], _NEWTONS)
        yield vectors(["com"], dynamics.centre_of_mass, _METRES)
        yield _Columns(["assist_n"], np.linalg.norm(dynamics.assist[:, :3], axis=1), _NEWTONS)
    yield _Columns(["reset", "worn"], np.stack([animation.reset, animation.worn], axis=1), _FLAG)
