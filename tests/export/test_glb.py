import json
import shutil
import struct
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, rotations, skeleton
from egomjx.export import glb
from egomjx.motion.motion import Motion
from tests.viewer.walk import furnished

GLTF_FROM_WORLD = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])  # Left, up, forward.

VALIDATE = """
require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(0)))
  .then((report) => console.log(JSON.stringify(report)));
"""


def tumbling(frames, name="tumble"):
    rng = np.random.default_rng(0)
    qpos = kinematics.REST_QPOS + rng.normal(0, 0.7, (frames, 76))
    qpos[:, 3:7] = rotations.normalize(qpos[:, 3:7])
    return Motion(qpos, name, scale=1.1)


class Gltf:
    """Reads and poses a file by the specification alone."""

    def __init__(self, content):
        (length,) = struct.unpack_from("<I", content, 12)
        self.document, self.binary = json.loads(content[20 : 20 + length]), content[28 + length :]

    def array(self, index):
        accessor = self.document["accessors"][index]
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}[accessor["type"]]
        dtype = {5121: "u1", 5123: "<u2", 5126: "<f4"}[accessor["componentType"]]
        offset = self.document["bufferViews"][accessor["bufferView"]]["byteOffset"]
        return np.frombuffer(self.binary, dtype, accessor["count"] * width, offset).reshape(-1, width)

    def scene_from_joints(self, frame=None):
        nodes = [dict(node) for node in self.document["nodes"]]
        animation = self.document["animations"][0]
        for channel in animation["channels"] if frame is not None else []:
            values = self.array(animation["samplers"][channel["sampler"]]["output"])
            nodes[channel["target"]["node"]][channel["target"]["path"]] = values[frame].tolist()
        matrices, pending = {}, [(root, np.eye(4)) for root in self.document["scenes"][0]["nodes"]]
        for index, scene_from_parent in pending:
            local = np.eye(4)
            local[:3, :3] = Rotation.from_quat(nodes[index].get("rotation", [0, 0, 0, 1])).as_matrix()
            local[:3, 3] = nodes[index].get("translation", 0)
            matrices[index] = scene_from_parent @ local
            pending += [(child, matrices[index]) for child in nodes[index].get("children", [])]
        return np.array([matrices[joint] for joint in self.document["skins"][0]["joints"]])

    def skin(self, frame=None):
        """Every vertex in the scene, and its joint."""
        attributes = [primitive["attributes"] for primitive in self.document["meshes"][0]["primitives"]]
        positions, joints, weights = (
            np.vstack([self.array(each[name]) for each in attributes]) for name in ("POSITION", "JOINTS_0", "WEIGHTS_0")
        )
        unbind = self.array(self.document["skins"][0]["inverseBindMatrices"]).reshape(-1, 4, 4).swapaxes(1, 2)
        blended = np.einsum("vk,vkij->vij", weights, (self.scene_from_joints(frame) @ unbind)[joints])
        return np.einsum("vij,vj->vi", blended[:, :3, :3], positions) + blended[:, :3, 3], joints[:, 0]


def test_node_tree_moves_as_our_kinematics_does():
    motion = tumbling(4)
    file = Gltf(glb.encode(motion))
    assert tuple(file.document["nodes"][i]["name"] for i in file.document["skins"][0]["joints"]) == skeleton.BODIES
    times = file.array(file.document["animations"][0]["samplers"][0]["input"])
    np.testing.assert_allclose(times.ravel(), np.arange(4) / 30, atol=1e-7)
    for frame, joints in enumerate(motion.joints):
        np.testing.assert_allclose(file.scene_from_joints(frame)[:, :3, 3], joints @ GLTF_FROM_WORLD.T, atol=1e-5)


def test_skin_follows_the_simulated_shapes():
    motion = tumbling(2)
    vertices, joints = Gltf(glb.encode(motion)).skin(1)
    lowest = np.array([vertices[joints == body, 1].min() for body in range(24)])
    expected = kinematics.clearance(kinematics.forward(motion.qpos[1])) * motion.scale
    without_visor = np.arange(24) != skeleton.HEAD
    np.testing.assert_allclose(lowest[without_visor], expected[without_visor], atol=0.006)


def test_at_rest_it_stands_at_the_persons_height_facing_z():
    vertices, joints = Gltf(glb.encode(tumbling(1))).skin()
    np.testing.assert_allclose([vertices[:, 1].min(), vertices[:, 1].max()], [0, 1.1 * skeleton.STATURE], atol=0.003)
    assert vertices[joints == skeleton.BODIES.index("left_foot"), 2].min() > 0.1
    assert vertices[joints == skeleton.BODIES.index("left_hand"), 0].min() > 0.7


def test_objects_stand_at_the_persons_size_and_only_the_box_is_animated():
    motion = furnished(tumbling(30))
    file = Gltf(glb.encode(motion))
    nodes, animation = file.document["nodes"], file.document["animations"][0]
    assert [node["name"] for node in nodes[25:]] == ["chair", "step", "box", "obstacle"]
    chair = file.array(file.document["meshes"][nodes[25]["mesh"]]["primitives"][0]["attributes"]["POSITION"])
    heights = chair[:, 1] + nodes[25]["translation"][1]
    np.testing.assert_allclose([heights.min(), heights.max()], [0, 0.45 * 1.1], atol=1e-6)
    assert [channel["target"]["node"] for channel in animation["channels"][25:]] == [27, 27]
    place, turn = animation["samplers"][25:]
    frames = np.round(file.array(place["input"]).ravel() * 30).astype(int)
    assert frames.tolist() == list(range(10, 21))
    expected = motion.scene.centre[frames, 2] * 1.1 @ GLTF_FROM_WORLD.T
    np.testing.assert_allclose(file.array(place["output"]), expected, atol=1e-6)
    expected = GLTF_FROM_WORLD @ rotations.to_matrix(motion.scene.world_from_object[frames, 2]) @ GLTF_FROM_WORLD.T
    np.testing.assert_allclose(Rotation.from_quat(file.array(turn["output"])).as_matrix(), expected, atol=1e-6)


@pytest.mark.parametrize(
    "motion", [tumbling(1, ""), furnished(tumbling(40, "歩く \udcff"))], ids=["one frame", "odd name and scene"]
)
def test_khronos_validator_finds_nothing(motion):
    found = shutil.which("node") and subprocess.run(["node", "-e", "require.resolve('gltf-validator')"])
    if not found or found.returncode:
        pytest.skip("needs Node.js, with the npm package gltf-validator on NODE_PATH")
    run = subprocess.run(["node", "-e", VALIDATE], input=glb.encode(motion), capture_output=True, check=True)
    report = json.loads(run.stdout)
    assert report["issues"]["messages"] == []
    assert report["info"]["animationCount"] == 1 and report["info"]["hasSkins"]
