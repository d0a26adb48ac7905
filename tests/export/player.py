"""Reads, poses and checks a glTF file by the specification alone, with nothing of ours but the humanoid."""

import json
import shutil
import struct
import subprocess
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, skeleton

GLTF_FROM_WORLD = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])  # Left, up, forward.
PARTS = ("hip", "knee", "ankle", "shoulder", "elbow", "wrist")
LIMB_JOINTS = [f"{side}_{part}" for side in ("left", "right") for part in PARTS]

VALIDATE = """
require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(0)), {maxIssues: 0})
  .then((report) => console.log(JSON.stringify(report)));
"""


@cache
def _has_validator():
    return shutil.which("node") and not subprocess.run(["node", "-e", "require.resolve('gltf-validator')"]).returncode


def validate(content):
    """The report of Khronos's validator."""
    if not _has_validator():
        pytest.skip("needs Node.js, with the npm package gltf-validator on NODE_PATH")
    return json.loads(subprocess.run(["node", "-e", VALIDATE], input=content, capture_output=True, check=True).stdout)


class Gltf:
    def __init__(self, content):
        (length,) = struct.unpack_from("<I", content, 12)
        self.document, self.binary = json.loads(content[20 : 20 + length]), content[28 + length :]

    def node(self, name):
        return [node.get("name") for node in self.document["nodes"]].index(name)

    def array(self, index):
        accessor = self.document["accessors"][index]
        view = self.document["bufferViews"][accessor["bufferView"]]
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}[accessor["type"]]
        dtype = np.dtype({5121: "u1", 5123: "<u2", 5126: "<f4"}[accessor["componentType"]])
        offset = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        strides = (view.get("byteStride", width * dtype.itemsize), dtype.itemsize)
        return np.ndarray((accessor["count"], width), dtype, self.binary, offset, strides)

    def play(self, animated=True):
        """(frame, node, 4, 4): each node in the scene at each keyframe of the first animation, or once at rest."""
        nodes, frames = [dict(node) for node in self.document["nodes"]], 1
        if animated:
            animation = self.document["animations"][0]
            frames = len(self.array(animation["samplers"][0]["input"]))
            for channel in animation["channels"]:
                node = nodes[channel["target"]["node"]]
                assert "matrix" not in node
                node[channel["target"]["path"]] = self.array(animation["samplers"][channel["sampler"]]["output"])
        matrices = np.zeros((frames, len(nodes), 4, 4))
        pending = [(root, np.eye(4)) for root in self.document["scenes"][0]["nodes"]]
        for index, scene_from_parent in pending:
            node, local = nodes[index], np.tile(np.eye(4), (frames, 1, 1))
            turn = Rotation.from_quat(np.array(node.get("rotation", [0, 0, 0, 1]), float))
            local[:, :3, :3], local[:, :3, 3] = turn.as_matrix() * node.get("scale", 1), node.get("translation", 0)
            matrices[:, index] = scene_from_parent @ (
                np.reshape(node["matrix"], (4, 4)).T if "matrix" in node else local
            )
            pending += [(child, matrices[:, index]) for child in node.get("children", [])]
        return matrices

    def skinned(self):
        """The vertices of the first skin's meshes, with their joints and weights."""
        meshes = [self.document["meshes"][node["mesh"]] for node in self.document["nodes"] if node.get("skin") == 0]
        attributes = [primitive["attributes"] for mesh in meshes for primitive in mesh["primitives"]]
        return [
            np.vstack([self.array(each[name]) for each in attributes]) for name in ("POSITION", "JOINTS_0", "WEIGHTS_0")
        ]

    def skin(self, pose, chosen=slice(None)):
        """Vertices in the scene, for one or more frames of `play`."""
        positions, joints, weights = (each[chosen] for each in self.skinned())
        skin = self.document["skins"][0]
        moves = pose[..., skin["joints"], :, :] @ self.array(skin["inverseBindMatrices"]).reshape(-1, 4, 4).swapaxes(
            1, 2
        )
        blended = np.einsum("vk,...vkij->...vij", weights, moves[..., joints, :3, :])
        return np.einsum("...vij,vj->...vi", blended[..., :3], positions) + blended[..., 3]


class Errors(NamedTuple):
    limbs: np.ndarray
    """(frame, 8): degrees between each bone of the limbs and the humanoid's."""

    heights: np.ndarray
    """Of the lowest vertex of a foot, wherever the humanoid's is within 1 cm of the floor and all but still."""

    slides: np.ndarray
    """That vertex's speed along the floor."""


def errors(content, motion, names, fps=30):
    """`names` are the file's for `LIMB_JOINTS`."""
    file, human = Gltf(content), kinematics.forward(motion.qpos)
    pose, nodes = file.play(), [file.node(name) for name in names]
    theirs, ours = (
        np.diff(places.reshape(-1, 4, 3, 3), axis=2).reshape(-1, 8, 3)
        for places in (pose[:, nodes][..., :3, 3], human.joints[:, skeleton.bodies(*LIMB_JOINTS)] @ GLTF_FROM_WORLD.T)
    )
    limbs = np.degrees(np.arctan2(np.linalg.norm(np.cross(theirs, ours), axis=-1), (theirs * ours).sum(axis=-1)))
    _, joints, weights = file.skinned()
    owners = np.array(file.document["skins"][0]["joints"])[joints[np.arange(len(joints)), weights.argmax(axis=1)]]
    heights, slides = [], []
    for foot, bodies in zip(([nodes[2]], [nodes[8]]), skeleton.FEET.reshape(2, 2).T, strict=True):
        for node in foot:
            foot += file.document["nodes"][node].get("children", [])
        speed = np.linalg.norm(np.diff(human.joints[:, bodies], axis=0), axis=-1).min(axis=1) * fps
        frames = np.flatnonzero((kinematics.clearance(human)[:-1, bodies].min(axis=1) < 0.01) & (speed < 0.1))
        vertices = file.skin(pose, np.isin(owners, foot))
        now, then = (vertices[frames + step, vertices[frames, :, 1].argmin(axis=1)] for step in (0, 1))
        heights.append(now[:, 1])
        slides.append(np.linalg.norm((then - now)[:, ::2], axis=1) * fps)
    return Errors(limbs, np.concatenate(heights), np.concatenate(slides))
