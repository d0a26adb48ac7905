"""A character's skeleton made like the humanoid's: in a T-pose, facing +X, with no rotation in any bone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.errors import InputError
from egomjx.export.avatar import soles
from egomjx.export.avatar.bones import LIMBS, REMEDY, SPINE, Bones
from egomjx.export.avatar.nodes import Nodes, turn_of
from egomjx.retarget.geometry import across, dot, frame, length, swing
from egomjx.retarget.matching import SIDES

MOST_STOOP = np.radians(55)  # Between the legs and the trunk. An animal on all fours has about 90°.
MOST_LEAN = np.radians(25)  # From an axis of the file, for that axis to be up.
SAME_BONE = 0.02  # Of its length: how far a limb's bone in the bind pose may be from that of the nodes.
FLATTEST = 1e-3  # The least scale of a bone along one axis over that along another.


class Link(NamedTuple):
    """One bone. Its parent is that of anatomy, which need not be its node's."""

    node: int | None
    """None for a hand or foot that the character lacks."""

    parent: int
    """An earlier link, or -1 for the pelvis."""

    bodies: tuple[int, int]
    blend: float
    """It turns as the first of the humanoid's `bodies` does at 0, and as the second at 1."""

    offset: Float[np.ndarray, "3"]
    """From the parent, in the T-pose."""

    body_from_rest: Float[np.ndarray, "4"]
    """Turns the bone from where the file has it into the T-pose."""


@dataclass(frozen=True, eq=False)
class Rig:
    links: list[Link]

    index: dict[str, int]
    """The link for each of the humanoid's bodies that has one, apart from the spine and the neck."""

    soles: Float[np.ndarray, "2 6 3"]
    """As `soles.HUMANOID`."""

    world_from_node: Float[np.ndarray, "node 4 4"]
    """The file's own pose, but for any uneven scale above the pelvis: that stretches the finished motion."""

    world_from_body: Float[np.ndarray, "4"]
    """Which way the character stands and faces in its file."""


def build(path: Path, nodes: Nodes, bones: Bones, trusted: bool) -> Rig:
    """A `trusted` character's sides and posture are not questioned."""
    driven = [*bones.roles.values(), *bones.spine, *bones.neck]
    sizes = np.linalg.svd(nodes.world_from_node[driven, :3, :3], compute_uv=False)
    if len(flat := np.flatnonzero(sizes[:, 2] <= np.maximum(FLATTEST * sizes[:, 0], 1e-12))):
        raise InputError(
            path, f"{nodes.label(driven[flat[0]])} is scaled to nothing", "Reset its scale, and export again."
        )
    rest = _unstretched(nodes, bones.roles["pelvis"])
    neutral = rest if trusted else _neutral(nodes, bones.roles, driven, rest)
    upright = _upright(path, neutral[:, :3, 3], bones.roles, trusted)
    if not trusted and _faces_backwards(nodes, bones.roles, neutral, upright):
        bones = bones.mirrored()
        upright = _upright(path, neutral[:, :3, 3], bones.roles, trusted)
    body_from_neutral = np.eye(4)
    body_from_neutral[:3, :3] = rotations.to_matrix(upright).T
    standing = body_from_neutral @ neutral
    builder = _Builder(rest, standing)
    builder.trunk(bones)
    feet = [soles.of(nodes, bones.roles, side, standing) for side in SIDES]
    for limb, foot in zip(LIMBS, [*feet, None, None], strict=True):
        builder.limb(bones.roles, limb, foot)
    builder.strays(nodes, bones)
    return Rig(builder.links, builder.index, np.array([foot.points for foot in feet]), rest, upright)


def _unstretched(nodes: Nodes, pelvis: int) -> np.ndarray:
    """A rotation below an uneven scale is a shear in the world. Without that scale, every bone is rigid."""
    undo = np.eye(4)
    if (parent := nodes.parents[pelvis]) >= 0:
        axes, sizes, _ = np.linalg.svd(nodes.world_from_node[parent, :3, :3])
        undo[:3, :3] = axes * (sizes.prod() ** (1 / 3) / sizes) @ axes.T
    return undo @ nodes.world_from_node


def _neutral(nodes: Nodes, roles: Mapping[str, int], driven: list[int], rest: np.ndarray) -> np.ndarray:
    """The pose that the mesh was bound in, if that is of the same bones: nodes are often left in a frame of a walk."""
    bound = nodes.mesh_from_joint
    if not all(node in bound for node in driven):
        return rest
    upper, lower = ([roles[limb[joint]] for limb in LIMBS] for joint in (0, 1))
    neutral = rest.copy()
    neutral[list(bound)] = list(bound.values())
    bones, expected = (np.linalg.solve(pose[upper], pose[lower])[:, :3, 3] for pose in (neutral, rest))
    scales = np.cbrt(np.linalg.det(rest[driven, :3, :3]) / np.linalg.det(neutral[driven, :3, :3]))
    if (length(bones - expected) > SAME_BONE * length(expected)).any() or np.ptp(scales) > SAME_BONE * abs(scales[0]):
        return rest
    neutral[list(bound), :3] *= scales[0]
    return neutral


def _upright(path: Path, places: np.ndarray, roles: Mapping[str, int], trusted: bool) -> np.ndarray:
    """The rotation that takes our forward, left and up to the character's."""
    hips, knees, shoulders = (
        places[[roles[f"{side}_{part}"] for side in SIDES]] for part in ("hip", "knee", "shoulder")
    )
    feet = places[[roles.get(f"{side}_ankle", roles[f"{side}_knee"]) for side in SIDES]]
    legs, trunk = (hips - feet).mean(axis=0), (shoulders - hips).mean(axis=0)
    if not trusted and not dot(legs, trunk) > np.cos(MOST_STOOP) * length(legs) * length(trunk):
        remedy = "Give a humanoid that stands in a T-pose or an A-pose."
        raise InputError(path, "it is not a humanoid that stands upright on two legs", remedy)
    up = (legs + trunk) / (length(legs + trunk) or 1)
    if np.abs(up).max() > np.cos(MOST_LEAN):
        up = np.sign(up) * (np.abs(up) == np.abs(up).max())
    apart = [across(left - right, up) for left, right in (hips + knees, shoulders)]
    if not (up.any() and dot(*apart) > 0):
        raise InputError(
            path, "its left arm and its left leg are not on the same side", REMEDY.replace("If it is one, n", "N")
        )
    return frame(up, rotations.normalize(across(hips[0] - hips[1] + shoulders[0] - shoulders[1], up)))


def _faces_backwards(nodes: Nodes, roles: Mapping[str, int], neutral: np.ndarray, upright: np.ndarray) -> bool:
    """Whether the bones called left are on the right, as in a mirrored armature. The toes tell, or else the feet."""
    ahead = []
    for side in SIDES:
        ankle, toes = roles.get(f"{side}_ankle"), roles.get(f"{side}_foot")
        if ankle is not None and toes is not None:
            ahead.append(neutral[toes, :3, 3] - neutral[ankle, :3, 3])
        elif ankle is not None and len(points := nodes.vertices.get(ankle, np.empty((0, 3)))):
            ahead.append(neutral[ankle, :3, :3] @ points.mean(axis=0))
    thigh = length(neutral[roles["left_knee"], :3, 3] - neutral[roles["left_hip"], :3, 3])
    forward = sum(each @ rotations.rotate(upright, rotations.X) for each in ahead) / 2
    return forward < 0 if abs(forward) > 0.05 * thigh else np.linalg.det(neutral[roles["pelvis"]]) < 0


class _Builder:
    """Collects links, parents first. `standing` is the neutral pose, upright and facing +X."""

    def __init__(self, rest: np.ndarray, standing: np.ndarray) -> None:
        self.rest, self.standing = rest, standing
        self.links: list[Link] = []
        self.index: dict[str, int] = {}
        self.chest = 0

    def add(
        self, node: int, parent: int, bodies: tuple[int, int], blend: float = 0.0, fix: np.ndarray = rotations.IDENTITY
    ) -> int:
        """`fix` turns the bone from the standing pose into the T-pose."""
        standing_from_rest = turn_of(self.standing[node, :3, :3] @ np.linalg.pinv(self.rest[node, :3, :3]))
        link = Link(node, parent, bodies, blend, self.offset(node, parent), rotations.multiply(fix, standing_from_rest))
        self.links.append(link)
        return len(self.links) - 1

    def offset(self, node: int, parent: int) -> np.ndarray:
        if parent < 0:
            return np.zeros(3)
        above = self.links[parent]
        return rotations.rotate(above.body_from_rest, self.rest[node, :3, 3] - self.rest[above.node, :3, 3])

    def body(self, name: str, node: int, parent: int, fix: np.ndarray = rotations.IDENTITY) -> int:
        self.index[name] = self.add(node, parent, (skeleton.BODIES.index(name),) * 2, fix=fix)
        return self.index[name]

    def trunk(self, bones: Bones) -> None:
        """It keeps the curve that it was modelled with. Any number of bones share the bend of the humanoid's three."""
        last = self.body("pelvis", bones.roles["pelvis"], -1)
        column = skeleton.bodies("pelvis", *SPINE, "spine3").tolist()
        for at, node in enumerate(bones.spine):
            below, blend = divmod((at + 0.5) * len(SPINE) / len(bones.spine) + 0.5, 1)
            last = self.chest = self.add(node, last, (column[int(below)], column[int(below) + 1]), blend)
        for at, node in enumerate(bones.neck):
            last = self.add(node, last, (skeleton.BODIES.index("neck"), skeleton.HEAD), at / len(bones.neck))
        if "head" in bones.roles:
            self.body("head", bones.roles["head"], last)

    def limb(self, roles: Mapping[str, int], limb: list[str], foot: soles.Foot | None) -> None:
        """Each bone is swung the least way to where the humanoid's points, so that a bent elbow opens on its hinge."""
        side, last = limb[0].partition("_")[0], 0 if foot else self.chest
        if not foot and (collar := f"{side}_collar") in roles:
            last = self.body(collar, roles[collar], last)
        base, middle = (self.standing[roles[body], :3, 3] for body in limb[:2])
        end = foot.ankle if foot else self.standing[roles[limb[2]], :3, 3] if limb[2] in roles else 2 * middle - base
        along, fix = skeleton.OFFSETS[skeleton.BODIES.index(limb[1])], rotations.IDENTITY
        for body, bone in zip(limb, (middle - base, end - middle), strict=False):
            fix = rotations.multiply(swing(rotations.rotate(fix, bone / length(bone)), along), fix)
            last = self.body(body, roles[body], last, fix)
        if limb[2] not in roles:
            bodies, offset = (skeleton.BODIES.index(limb[2]),) * 2, rotations.rotate(fix, end - middle)
            self.index[limb[2]] = len(self.links)
            self.links.append(Link(None, last, bodies, 0.0, offset, rotations.IDENTITY))
            return
        # A hand stays in line with its forearm, and a foot flat on the floor.
        last = self.body(limb[2], roles[limb[2]], last, rotations.IDENTITY if foot else fix)
        if foot and (toes := f"{side}_foot") in roles:
            self.body(toes, roles[toes], last)

    def strays(self, nodes: Nodes, bones: Bones) -> None:
        """Joints that move the mesh but hang from no link, as Rigify's fingers and face do, join the nearest bone."""
        real = {at: link.node for at, link in enumerate(self.links) if link.node is not None}
        places = {at: self.rest[node, :3, 3] for at, node in real.items()}
        tips = {self.links[at].parent: places[at] for at in reversed(real)}  # A bone ends at its first child.
        carriers = [at for at, node in real.items() if node not in bones.neck]  # A chin is the head's.
        starts = np.array([places[at] for at in carriers])
        spans = np.array([tips.get(at, places[at]) for at in carriers]) - starts
        linked, above = set(real.values()), set(nodes.lineage(bones.roles["pelvis"]))
        holders = {int(nodes.parents[node]) for node in nodes.vertices if node not in nodes.joints} - above
        for node in nodes.order:
            moves = node in nodes.vertices or node in holders or nodes.names[node].startswith("DEF-")
            if moves and node in nodes.mesh_from_joint and linked.isdisjoint(nodes.lineage(node)):
                towards = self.rest[node, :3, 3] - starts
                # Short of the tip, so that what lies beyond it goes to the next bone.
                share = np.clip(dot(towards, spans) / np.maximum(dot(spans, spans), 1e-30), 0, 0.9)
                nearest = 0 if node in above else carriers[length(towards - share[:, None] * spans).argmin()]
                offset = self.offset(node, nearest)
                self.links.append(self.links[nearest]._replace(node=node, parent=nearest, offset=offset))
                linked.add(node)
