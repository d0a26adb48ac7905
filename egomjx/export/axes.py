"""How a log's axes become a file's, for `--frame source`."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.motion.capture import WORLD_FROM_Y_UP
from egomjx.motion.source import Source

Matrix = Float[np.ndarray, "3 3"]

_WORLD_FROM_Y_UP = rotations.to_matrix(WORLD_FROM_Y_UP)


def mirror(source: Source) -> Matrix:
    """Makes the log's axes right-handed, as no rotation can, and is its own inverse.

    It reverses the axis that the engines' importers reverse: x where Y is up, as in Unity, and otherwise Unreal's y.
    """
    log_from_world, signs = source.log_from_world[0], np.ones(3)
    if np.linalg.det(log_from_world) < 0:
        signs[0 if np.abs(log_from_world[:, 2]).argmax() == 1 else 1] = -1
    return np.diag(signs)


def file_from_log(source: Source, suffix: str) -> Matrix:
    """The log's own axes, made right-handed. glTF must have Y up, so there the log's up takes the short way to +Y."""
    right_from_log = mirror(source)
    if suffix in (".bvh", ".npz", ".csv"):
        return right_from_log
    up = right_from_log @ source.log_from_world[0, :, 2]
    half_way = np.append(1 + up[1], np.cross(up, rotations.Y))
    turn = rotations.normalize(half_way) if half_way[0] > 1e-9 else rotations.about(rotations.X, np.array(np.pi))
    return rotations.to_matrix(turn) @ right_from_log


def motion_from_log(source: Source, suffix: str) -> Matrix:
    """Where a motion must be put for its writer, which may make Z up into Y up, to give `file_from_log`."""
    axes = file_from_log(source, suffix)
    return axes if suffix in (".npz", ".csv") else _WORLD_FROM_Y_UP @ axes
