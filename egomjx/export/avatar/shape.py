"""Finds the limbs of a character whose names say nothing.

A capture's limbs are told by a human's proportions. A character may have any, but it stands upright in its file.
"""

from collections.abc import Collection
from itertools import combinations, pairwise

import numpy as np

from egomjx.body import rotations
from egomjx.export.avatar.nodes import Nodes
from egomjx.motion.capture import MAX_JOINTS, Capture
from egomjx.motion.motion import FPS
from egomjx.retarget.geometry import length
from egomjx.retarget.matching import ARM, LEG, SIDES, Tree

# Passing over a twist bone doubles a length, a gain of log 2. Passing over a collar or a hand gains under log 1.5.
SKIP_COST = 0.45
MAX_PAIRS = 30  # Of twin branches, likeliest first. Most of the rest are fingers and strands of hair.
UPS = (rotations.Z, rotations.X, -rotations.X)  # glTF's Y, and then what Z up becomes when nothing turns it.


def by_shape(nodes: Nodes, joints: Collection[int]) -> dict[str, int]:
    """The twelve joints of the limbs, or nothing. `joints` and their ancestors are looked at."""
    kept = {ancestor for joint in joints for ancestor in nodes.lineage(joint)}
    order = [-1, *(node for node in nodes.order if node in kept)]
    if not 12 < len(order) <= MAX_JOINTS:
        return {}
    index = {node: at for at, node in enumerate(order)}
    parents = np.array([-1, *(index[int(nodes.parents[node])] for node in order[1:])])
    places = np.vstack([np.zeros(3), nodes.places[order[1:]]])
    names, still = (
        ("", *(nodes.names[node][-100:] for node in order[1:])),
        np.tile(rotations.IDENTITY, (1, len(order), 1)),
    )
    tree = Tree(Capture("", names, parents, places - places[np.maximum(parents, 0)], still, {}, FPS))
    pairs = [[_chain(tree, branch) for branch in pair] for pair in tree.twins()[:MAX_PAIRS]]
    limbs = [found for pair in pairs if len(found := [_limb(places, chain) for chain in pair if len(chain) > 2]) == 2]
    for up in UPS:
        if body := _body(tree, places, np.array(limbs, int).reshape(-1, 2, 3), up):
            return {
                f"{side}_{part}": order[joint]
                for pair, parts in zip(body, (LEG, ARM), strict=True)
                for side, limb in zip(SIDES, pair, strict=True)
                for part, joint in zip(parts, limb, strict=True)
            }
    return {}


def _chain(tree: Tree, branch: int) -> list[int]:
    """As far as the hand, where three fingers or more part."""
    chain = tree.chain(branch)
    hands = [at for at, joint in enumerate(chain) if at >= 2 and len(tree.capture.children(joint)) >= 3]
    return chain[: hands[0] + 1] if hands else chain


def _limb(places: np.ndarray, chain: list[int]) -> list[int]:
    """The three joints that make the longest two bones that are straight and alike."""
    direct = length(places[chain, None] - places[chain]) + 1e-12
    along = np.cumsum([0, *np.diag(direct, 1)])

    def score(triple: tuple[int, ...]) -> float:
        upper, lower = (np.log(direct[bone]) for bone in pairwise(triple))
        crooked = sum((along[end] - along[start]) / direct[start, end] - 1 for start, end in pairwise(triple))
        return upper + lower - 2 * (upper - lower) ** 2 - 5 * crooked - SKIP_COST * (triple[2] - triple[0] - 2)

    return [chain[at] for at in max(combinations(range(len(chain)), 3), key=score)]


def _body(tree: Tree, places: np.ndarray, pairs: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The legs and the arms, each with the left first. Legs hang down and reach lowest. Hair and wings are not arms."""
    heights = (places[pairs] @ up).mean(axis=1)
    lengths = length(np.diff(places[pairs], axis=2)).sum(axis=2).mean(axis=1)
    hanging = np.flatnonzero(heights[:, 0] - heights[:, 2] > 0.7 * lengths)
    if not len(hanging):
        return None
    lowest = hanging[heights[hanging, 2].argmin()]
    legs, leg = pairs[lowest], lengths[lowest]
    high = np.flatnonzero((heights[:, 0] > heights[lowest, 0] + 0.2 * leg) & (lengths > 0.3 * leg))
    if not len(high):
        return None

    def likeness_to_arms(pair: int) -> tuple[bool, int, float]:
        fingered = len(tree.capture.children(pairs[pair, 0, 2])) >= 3
        chest = tree.capture.fork(*pairs[pair, :, 0])
        return fingered, -len(tree.capture.lineage(chest)), -abs(np.log(lengths[pair] / (0.65 * leg)))

    arms = pairs[max(high.tolist(), key=likeness_to_arms)]
    # Without sides in the names, the character faces as glTF asks. Its toes may yet say otherwise.
    apart = places[legs[0, 0]] - places[legs[1, 0]]
    if (tree.sides[legs[0, 0]] - tree.sides[legs[1, 0]] or apart @ rotations.Y) < 0:
        legs, apart = legs[::-1], -apart
    return legs, arms if (places[arms[0, 0]] - places[arms[1, 0]]) @ apart > 0 else arms[::-1]
