"""Where a foot meets the floor: at its heel, its ball and the tip of its toes, along each edge of its sole."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, skeleton
from egomjx.export.avatar.nodes import Nodes
from egomjx.retarget.geometry import length

_KNEE, _ANKLE, _TOES = skeleton.bodies("left_knee", "left_ankle", "left_foot")
_ANKLE_HEIGHT, _TOES_HEIGHT = kinematics.forward(kinematics.REST_QPOS).joints[[_ANKLE, _TOES], 2]
_HEEL = skeleton.SHAPES[_ANKLE].position[0] - skeleton.SHAPES[_ANKLE].size[0]
_TIP = skeleton.SHAPES[_TOES].position[0] + skeleton.SHAPES[_TOES].size[0]
_EDGES = skeleton.SHAPES[_ANKLE].size[1] * np.array([-1, 1])

LEG_LENGTH = float(length(skeleton.OFFSETS[[_KNEE, _ANKLE]]).sum())
HUMANOID = np.array(
    [[x, y, -z] for y in _EDGES for x, z in ((_HEEL, _ANKLE_HEIGHT), (0, _TOES_HEIGHT), (_TIP, _TOES_HEIGHT))]
)
ON_TOES = np.tile([False, True, True], 2)
"""Which of those points are given from the toes' joint, if there is one. The others are from the ankle."""

SUNKEN_TOES = 0.04  # Of a leg's length: how far below the sole a rigger may have left the toes' joint.
ANKLE_HEIGHTS = (0.02, 0.8)  # Of a leg's length, from a bare foot to a cartoon's boot or a stilt.
KNEE_HEIGHTS = (0.2, 0.8)  # Likewise, in a leg with no foot.


class Foot(NamedTuple):
    ankle: Float[np.ndarray, "3"]
    """In the standing pose. A leg with no foot ends at the floor."""

    points: Float[np.ndarray, "6 3"]
    """As `HUMANOID`."""


def of(nodes: Nodes, roles: Mapping[str, int], side: str, standing: Float[np.ndarray, "node 4 4"]) -> Foot:
    """From the mesh where that can be read, and otherwise from the bones and a human's proportions."""
    hip, knee = (standing[roles[f"{side}_{part}"], :3, 3] for part in ("hip", "knee"))
    has_ankle = f"{side}_ankle" in roles
    owner = roles[f"{side}_ankle" if has_ankle else f"{side}_knee"]
    ankle = standing[owner, :3, 3] if has_ankle else 2 * knee - hip
    toes = standing[roles[f"{side}_foot"], :3, 3] if has_ankle and f"{side}_foot" in roles else None
    leg = float(length(knee - hip) + length(ankle - knee))
    owners = [
        node for node in nodes.vertices if node == owner or (node in nodes.joints and owner in nodes.lineage(node))
    ]
    owners = [node for node in owners if node == owner or node in nodes.mesh_from_joint]
    mesh = np.vstack(
        [np.empty((0, 3)), *(nodes.vertices[n] @ standing[n, :3, :3].T + standing[n, :3, 3] for n in owners)]
    )

    def plausible(floor: float) -> bool:
        under_toes = toes is None or floor < toes[2] + SUNKEN_TOES * leg
        least, most = ANKLE_HEIGHTS if has_ankle else KNEE_HEIGHTS
        return under_toes and least < (standing[owner, 2, 3] - floor) / leg < most

    size, lowest = leg / LEG_LENGTH, mesh[:, 2].min(initial=np.inf)
    usual = ankle[2] - size * _ANKLE_HEIGHT if toes is None else toes[2] - size * _TOES_HEIGHT
    floor = next(filter(plausible, [lowest, 0.0]), usual)
    if not has_ankle:
        return Foot(np.append(knee[:2], min(floor, knee[2] - 0.1 * leg)), np.zeros_like(HUMANOID))
    ball = ankle + size * skeleton.OFFSETS[_TOES] if toes is None else toes
    size = max(ball[0] - ankle[0], 0) / skeleton.OFFSETS[_TOES, 0]
    heel, tip, edges = ankle[0] + size * _HEEL, ball[0] + size * _TIP, ball[1] + size * _EDGES
    sole = mesh[mesh[:, 2] < floor + 0.3 * (ankle[2] - floor), :2]
    if len(sole) and sole[:, 0].min() < ankle[0] < sole[:, 0].max():
        (heel, tip), edges = np.array([sole.min(axis=0), sole.max(axis=0)]).T
    points = np.array([[x, y, floor] for y in edges for x in (heel, min(ball[0], tip), tip)])
    return Foot(ankle, points - np.where(ON_TOES[:, None], ankle if toes is None else toes, ankle))
