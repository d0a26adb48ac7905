"""Finds the humanoid in a tree of joints, from its shape, its proportions and the hints in its names."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.motion.capture import Capture
from egomjx.retarget import names
from egomjx.retarget.geometry import dot, length

SIDES = ("left", "right")
LEG, ARM = ("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist")
ROLES = (*(f"{side}_{part}" for part in LEG + ARM for side in SIDES), "head")
"""The joints that a mapping names. The pelvis, spine, collars and toes follow from them."""

LEG_SHARES = (0.39, 0.40)  # Thigh and shin, over the path from the pelvis to the tip of the toes.
ARM_SHARES = (0.34, 0.30)  # Upper arm and forearm, over the leg.
NAME_WORTH = 0.25  # A fitting name outweighs a bone that is 1.6 times too long or short: log(1.6)² = 0.22.
MAX_CHAIN = 24  # Joints along one limb that are considered.
MAX_BRANCHES = 12  # Children of one joint that are considered, longest first.

_REMEDY = "If it is one, name its joints in a file given with --mapping."


class Limb(NamedTuple):
    """Hip, knee and ankle, or shoulder, elbow and wrist."""

    base: int
    middle: int
    end: int


@dataclass(frozen=True)
class Match:
    """Which of a capture's joints are which. Pairs are left, then right."""

    legs: tuple[Limb, Limb]
    arms: tuple[Limb, Limb]

    head: int | None
    """None if the skeleton stops at the chest."""

    def roles(self) -> dict[str, int | None]:
        pairs = [*zip(*self.legs, strict=True), *zip(*self.arms, strict=True)]
        return dict(zip(ROLES, [*(joint for pair in pairs for joint in pair), self.head], strict=True))


class Tree:
    """The measurements of a skeleton that hold in any pose."""

    def __init__(self, capture: Capture) -> None:
        self.capture = capture
        self.bones = length(capture.rest - capture.rest[np.maximum(capture.parents, 0)])
        self.reach = self.bones.copy()
        """The longest path from each joint's parent, through it, to a tip."""
        self.sides = np.array([names.side(name) for name in capture.names])
        """The sum of what the names at and below each joint say: positive for left."""
        self.heir = np.full(len(self.bones), -1)
        for joint in range(len(self.bones) - 1, 0, -1):
            parent = capture.parents[joint]
            self.sides[parent] += self.sides[joint]
            if self.heir[parent] < 0 or self.reach[joint] >= self.reach[self.heir[parent]]:
                self.heir[parent], self.reach[parent] = joint, self.bones[parent] + self.reach[joint]

    def chain(self, joint: int) -> list[int]:
        """The longest path down from a joint."""
        path = [joint]
        while self.heir[path[-1]] >= 0 and len(path) < MAX_CHAIN:
            path.append(int(self.heir[path[-1]]))
        return path

    def last_in_place(self, joint: int) -> int:
        """Of several joints in one place, the last carries the rotation of them all."""
        while (heir := int(self.heir[joint])) >= 0 and self.heir[heir] >= 0:
            if self.bones[heir] > 1e-4 * self.reach[0]:
                break
            joint = heir
        return joint

    def twins(self) -> list[tuple[int, int]]:
        """The pairs of sibling branches that could be limbs, likeliest first."""
        scored = []
        for fork in np.flatnonzero(np.bincount(self.capture.parents[1:]) > 1).tolist():
            branches = [child for child in self.capture.children(fork) if len(self.chain(child)) >= 3]
            for pair in combinations(sorted(branches, key=lambda child: -self.reach[child])[:MAX_BRANCHES], 2):
                longer, shorter = self.reach[list(pair)]
                if shorter > 0.75 * longer:
                    one, other = (self.chain(branch) for branch in pair)
                    unlike = sum(abs(self.bones[a] - self.bones[b]) for a, b in zip(one, other, strict=False)) / longer
                    sided = self.sides[pair[0]] * self.sides[pair[1]] < 0
                    scored.append((np.log(shorter) - 3 * unlike - 0.3 * (len(one) != len(other)) + sided, pair))
        return [pair for _, pair in sorted(scored, reverse=True)]

    def limb(self, branch: int, parts: tuple[str, ...], expected: np.ndarray) -> Limb:
        """The three joints along a branch that best make two straight bones of the expected lengths."""
        chain = self.chain(branch)
        places = self.capture.pose.joints[:: len(self.capture) // 50 + 1, chain]
        direct = length(places[:, :, None] - places[:, None]).mean(axis=0) + 1e-9 * expected[0]
        along = np.cumsum(self.bones[chain])
        crooked = np.abs(along - along[:, None]) / direct - 1
        named = [[names.suggests(self.capture.names[joint], part) for joint in chain] for part in parts]

        def cost(triple: tuple[int, ...]) -> float:
            bones = triple[:2], triple[1:]
            misfit = sum(
                np.log(direct[b] / e) ** 2 + 5 * max(crooked[b], 0) for b, e in zip(bones, expected, strict=True)
            )
            return misfit - NAME_WORTH * sum(hints[index] for hints, index in zip(named, triple, strict=True))

        return Limb(*(self.last_in_place(chain[index]) for index in min(combinations(range(len(chain)), 3), key=cost)))


def limb_length(capture: Capture, limbs: tuple[Limb, Limb]) -> float:
    """The mean of the two, stretched out."""
    return float(length(np.diff(capture.rest[np.array(limbs)], axis=1)).sum() / 2)


def _branches(tree: Tree) -> tuple[tuple[int, int], tuple[int, int]]:
    """The branches that hold the legs, and those that hold the arms."""
    capture = tree.capture
    found: list[tuple[int, int]] = []
    for pair in tree.twins():
        if all(capture.fork(new, old) not in (new, old) for taken in found for old in taken for new in pair):
            found.append(pair)
        if len(found) == 2:
            break
    else:
        raise InputError(capture.source, "its skeleton is not a humanoid with two legs and two arms", _REMEDY)

    def likeness_to_legs(pair: tuple[int, int]) -> tuple[int, int, float]:
        chain = [capture.names[joint] for joint in tree.chain(pair[0])]
        hints = [sum(names.suggests(name, part) for name in chain for part in parts) for parts in (LEG, ARM)]
        return hints[0] - hints[1], -len(capture.lineage(pair[0])), tree.reach[pair[0]]

    arms, legs = sorted(found, key=likeness_to_legs)
    return legs, arms


def _left_first(tree: Tree, legs: list[Limb], arms: list[Limb]) -> tuple[tuple[Limb, Limb], tuple[Limb, Limb]]:
    """By name; failing that, knees and toes point forward, and arms are on the same sides as legs."""
    places = tree.capture.pose.joints
    hips, knees, ankles = (places[:, list(joints)] for joints in zip(*legs, strict=True))
    shoulders = places[:, [arm.base for arm in arms]]
    toes = places[:, [tree.chain(leg.end)[-1] for leg in legs]]
    up = rotations.normalize(shoulders.mean(axis=1) - hips.mean(axis=1))
    left = np.cross(up, (2 * knees - hips - ankles + toes - ankles).mean(axis=1))
    if (tree.sides[legs[0].base] - tree.sides[legs[1].base] or dot(hips[:, 0] - hips[:, 1], left).mean()) < 0:
        legs, hips = legs[::-1], hips[:, ::-1]
    agreement = dot(shoulders[:, 0] - shoulders[:, 1], hips[:, 0] - hips[:, 1]).mean()
    if (tree.sides[arms[0].base] - tree.sides[arms[1].base] or agreement) < 0:
        arms = arms[::-1]
    return (legs[0], legs[1]), (arms[0], arms[1])


def _head(tree: Tree, legs: tuple[Limb, Limb], arms: tuple[Limb, Limb]) -> int | None:
    capture = tree.capture
    named = [joint for joint, name in enumerate(capture.names) if names.suggests(name, "head")]
    chest = capture.fork(arms[0].base, arms[1].base)
    limbs = {joint for limb in legs + arms for joint in capture.lineage(limb.base)}
    for joint in named:
        if joint not in limbs and capture.fork(joint, chest) in capture.lineage(chest)[-2:]:
            return joint
    necks = [child for child in capture.children(chest) if child not in limbs]
    if not necks:
        return None
    from_hip = length(capture.pose.joints - capture.pose.joints[:, [legs[0].base]]).mean(axis=0)
    chain = max(map(tree.chain, necks), key=lambda chain: from_hip[chain[-1]])
    # Eyes and a jaw branch from the head; without them it is the last joint before the tip.
    return next((joint for joint in chain if len(capture.children(joint)) > 1), chain[max(len(chain) - 2, 0)])


def _guess(tree: Tree) -> Match:
    leg_branches, arm_branches = _branches(tree)
    legs = [tree.limb(branch, LEG, tree.reach[branch] * np.array(LEG_SHARES)) for branch in leg_branches]
    leg = limb_length(tree.capture, (legs[0], legs[1])) or tree.reach[0]
    arms = [tree.limb(branch, ARM, leg * np.array(ARM_SHARES)) for branch in arm_branches]
    sided = _left_first(tree, legs, arms)
    return Match(*sided, _head(tree, *sided))


def _check(capture: Capture, found: Match) -> None:
    leg = limb_length(capture, found.legs)
    for limb in found.legs + found.arms:
        label = ", ".join(capture.names[joint] for joint in limb)
        if limb.base not in capture.lineage(limb.middle) or limb.middle not in capture.lineage(limb.end):
            raise InputError(capture.source, f"the joints {label} do not form one limb", "Correct the mapping file.")
        bones = length(np.diff(capture.rest[list(limb)], axis=0))
        if not (bones.min() > 0.1 * leg and bones.max() < leg):
            raise InputError(capture.source, f"the limb {label} does not have a humanoid's proportions", _REMEDY)
    if len({limb.base for limb in found.legs + found.arms}) < 4:
        raise InputError(capture.source, "two limbs start at the same joint", "Correct the mapping file.")


def match(capture: Capture, mapping: Mapping[str, str]) -> Match:
    """`mapping` gives the capture's name for any of `ROLES`. The rest are guessed."""
    for name in mapping.values():
        if name not in capture.names:
            remedy = f"Correct the mapping file. The joints are: {', '.join(capture.names)}."
            raise InputError(capture.source, f"it has no joint named {name!r}", remedy)
    tree = Tree(capture)
    roles: dict = {} if set(ROLES[:-1]) <= set(mapping) else _guess(tree).roles()
    roles |= {role: capture.names.index(name) for role, name in mapping.items()}
    limbs = [Limb(*(roles[f"{side}_{part}"] for part in parts)) for parts in (LEG, ARM) for side in SIDES]
    legs, arms = (limbs[0], limbs[1]), (limbs[2], limbs[3])
    found = Match(legs, arms, roles["head"] if "head" in roles else _head(tree, legs, arms))
    _check(capture, found)
    return found
