"""Places the pelvis over planted feet so that the knees bend as the performer's did.

Near straight, 15 mm of a leg's length is 20° of its knee, and no two skeletons agree that closely. So the knee's angle
is what is copied, and the pelvis's height and roll follow from it.
"""

import numpy as np
from jaxtyping import Float
from scipy import linalg

from egomjx.body import rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.retarget import legs
from egomjx.retarget.geometry import assemble, dot, length, ramp, smooth
from egomjx.retarget.legs import HIPS, REACH, Pairs

MAX_MOVE = 0.06  # m that the pelvis may rise or sink.
MAX_ROLL = np.radians(8)
STIFFNESS = 8.0  # The cost of the pelvis's added acceleration, in metres a frame², against that of missing its height.
SLACK = 0.002  # m that a planted foot may be out of reach, which a sole's softness hides.

_HIP_WIDTH = float(length(np.subtract(*skeleton.OFFSETS[HIPS])))

PerLeg = Float[np.ndarray, "time 2"]


def _rises(pose: Pose, ankles: Pairs, lengths: PerLeg | float) -> tuple[PerLeg, PerLeg]:
    """How far each hip must rise to be that far from its ankle; and, from 0 to 1, how upright the leg then stands."""
    span = pose.joints[:, HIPS] - ankles
    height = np.sqrt(np.maximum(lengths**2 - dot(span[..., :2], span[..., :2]), 0))
    return np.clip(height - span[..., 2], -MAX_MOVE, MAX_MOVE), ramp(np.minimum(height, span[..., 2]), 0.5, 0.65)


def _rolled(pose: Pose, ankles: Pairs, lengths: PerLeg, planted: PerLeg) -> Pose:
    """Two planted legs seldom ask for the same height. The pelvis takes up the difference, and the spine its roll."""
    rises, upright = _rises(pose, ankles, lengths)
    both = (planted * upright).prod(axis=1)
    difference = smooth(both * (rises[:, 0] - rises[:, 1]), 0.2) * ramp(smooth(both, 0.2), 0.3, 0.9)
    roll = np.clip(difference / _HIP_WIDTH, -MAX_ROLL, MAX_ROLL)
    world_from_body, hips = pose.world_from_body.copy(), pose.joints[:, HIPS]
    ahead = rotations.normalize(np.cross(hips[:, 0] - hips[:, 1], rotations.Z))
    world_from_body[:, 0] = rotations.multiply(rotations.about(ahead, roll), world_from_body[:, 0])
    between_hips = rotations.rotate(world_from_body[:, 0], skeleton.OFFSETS[HIPS].mean(axis=0))
    return assemble(hips.mean(axis=1) - between_hips, world_from_body)


def _smoothest(weights: Float[np.ndarray, "time"], values: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time"]:
    """The curve x that minimises Σ weights (x - values)² + STIFFNESS Σ (Δ²x)²."""
    terms = np.full(len(values) - 2, STIFFNESS)
    two_up, one_up, diagonal = (np.convolve(terms, kernel) for kernel in ([0, 0, 1], [0, -2, -2], [1, 4, 1]))
    return linalg.solveh_banded([two_up, one_up, diagonal + weights], weights * values)


def over_feet(pose: Pose, ankles: Pairs, planted: PerLeg) -> tuple[Pose, Pairs]:
    """The body moved so that planted ankles there leave its knees as they are, and the other ankles moved with it."""
    lengths = legs.lengths(pose)
    pose = _rolled(pose, ankles, lengths, planted)
    (rises, upright), (room, _) = _rises(pose, ankles, lengths), _rises(pose, ankles, REACH + SLACK)
    bearing = planted * upright
    # The straighter a knee, the more a millimetre bends it.
    pulls = bearing * 0.01 / (REACH + 0.01 - lengths)
    limits = np.zeros_like(pulls)
    for _ in range(6):  # A leg that is found too short holds the pelvis down from then on.
        weights = (pulls + limits).sum(axis=1) + 0.02
        rise = _smoothest(weights, (pulls * rises + limits * room).sum(axis=1) / weights)
        limits += 10 * bearing**2 * ramp(rise[:, None] - room, 0, 0.002)
    carried = np.maximum(rise, 0)[:, None] * (1 - smooth(planted, 0.03)) ** 2
    moved = Pose(pose.joints + rise[:, None, None] * rotations.Z, pose.world_from_body)
    return moved, ankles + (carried * (1 - planted))[..., None] * rotations.Z
