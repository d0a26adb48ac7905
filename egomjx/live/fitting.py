"""The body on a character's own bones, one frame at a time."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.export.avatar import posing
from egomjx.export.avatar.bones import SPINE
from egomjx.export.avatar.character import Character
from egomjx.export.avatar.rig import Rig
from egomjx.export.vrma import BONES, parent_among
from egomjx.live.poses import Bones
from egomjx.motion.motion import FPS, Motion

_ORIGIN = np.zeros((1, 3))


class Fitting:
    """Bones are normalised: none is rotated in a VRM's own rest pose, or in the T-pose of any other character."""

    def __init__(self, character: Character) -> None:
        self._rig = rig = character.rig
        at_node = {link.node: at for at, link in enumerate(rig.links)}
        table = {body: at_node[node] for body, node in character.vrm_bones.items() if node in at_node}
        links = table or {body: at for body, at in (rig.index | _trunk(rig)).items() if rig.links[at].node is not None}
        self._bodies = [body for body in BONES if body in links]
        self._links = [links[body] for body in self._bodies]
        self._parents = [parent_among(body, self._bodies) for body in self._bodies[1:]]
        from_rest = rotations.multiply(
            np.array([rig.links[at].body_from_rest for at in self._links]), rig.world_from_body
        )
        self._link_from_bone = from_rest if table else rotations.IDENTITY

    def bones(self, qpos: Float[np.ndarray, "76"]) -> Bones:
        """Travel is scaled by the legs' length, about the room's origin, and each sole is as high as the body's."""
        pose = posing.pose(self._rig, Motion(qpos[None]), FPS, _ORIGIN)
        places, turns = pose.places[0, self._links], pose.world_from_link[0, self._links]
        turns = rotations.multiply(turns, self._link_from_bone)
        back = rotations.inverse(turns[self._parents])
        places[1:] = rotations.rotate(back, places[1:] - places[self._parents])
        turns[1:] = rotations.multiply(back, turns[1:])
        return Bones(self._bodies, places, turns)


def _trunk(rig: Rig) -> dict[str, int]:
    """The links of the spine and neck, for a character that does not list them. Of a long spine, three are taken."""

    def between(top: int, bottom: int) -> list[int]:
        above = rig.links[top].parent
        return [] if above == bottom else [*between(above, bottom), above]

    spine = between(rig.index.get("left_collar", rig.index["left_shoulder"]), 0)
    neck = between(rig.index["head"], spine[-1] if spine else 0) if "head" in rig.index else []
    if len(spine) > len(SPINE):
        spine = [spine[0], spine[len(spine) // 2], spine[-1]]
    return dict(zip(SPINE, spine, strict=False)) | dict(zip(["neck"], neck, strict=False))
