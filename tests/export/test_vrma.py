import numpy as np
import pytest

from egomjx import generated
from egomjx.export import vrma
from egomjx.export.avatar import character
from tests.export.avatar import rigs
from tests.export.player import GLTF_FROM_WORLD, Gltf, validate
from tests.viewer.walk import walk

LIMBS = ("UpperLeg", "LowerLeg", "Foot", "UpperArm", "LowerArm", "Hand")
REQUIRED = {"hips", "spine", "head", *(side + bone for side in ("left", "right") for bone in LIMBS)}


def bones(file):
    table = file.document["extensions"]["VRMC_vrm_animation"]["humanoid"]["humanBones"]
    return {name: bone["node"] for name, bone in table.items()}


def test_it_keeps_the_rules_of_vrm_animation():
    file = Gltf(content := vrma.encode(walk(5)))
    nodes, rest = bones(file), file.play(animated=False)[0]
    assert file.document["extensions"]["VRMC_vrm_animation"]["specVersion"] == "1.0" and nodes.keys() >= REQUIRED
    targets = [channel["target"] for channel in file.document["animations"][0]["channels"]]
    assert [target for target in targets if target["path"] != "rotation"] == [
        {"node": nodes["hips"], "path": "translation"}
    ]
    hand, shoulder, toes, foot = (rest[nodes[f"left{bone}"], :3, 3] for bone in ("Hand", "UpperArm", "Toes", "Foot"))
    np.testing.assert_allclose(hand - shoulder, [0.52, 0, 0], atol=1e-6)
    assert toes[2] > foot[2] and 0 < toes[1] < 0.03
    issues = validate(content)["issues"]
    assert issues["numErrors"] == issues["numWarnings"] == 0


def test_its_bones_move_as_the_humanoids_joints():
    motion = walk(5, heading=1.0, start=(2, 1), scale=1.1)
    file = Gltf(vrma.encode(motion, 60))
    for name, joint in (("leftHand", 20), ("rightToes", 11), ("leftLowerLeg", 4), ("head", 15)):
        expected = motion.joints[:, joint] @ GLTF_FROM_WORLD.T
        np.testing.assert_allclose(file.play()[:, bones(file)[name], :3, 3], expected, atol=1e-5)
    assert file.document["accessors"][0]["max"] == [pytest.approx(4 / 60)]


@pytest.mark.parametrize("rig", ["VRM 1.0", "VRM 0.x"])
def test_one_for_a_character_moves_as_its_glb_does_from_its_own_rest_pose(rig, tmp_path):
    motion = generated.generate("walk", 0)[60:70]
    found = character.read(rigs.saved(tmp_path / "rig.vrm", **rigs.RIGS[rig]))
    model, file = Gltf(character.encode(found, motion)), Gltf(character.encode_vrma(found, motion))
    for bone, name in (("left_wrist", "leftHand"), ("right_foot", "rightToes"), ("head", "head")):
        node, own = bones(file)[name], model.node(rigs.name(bone, "unnamed"))
        np.testing.assert_allclose(file.play()[:, node, :3, 3], model.play()[:, own, :3, 3], atol=1e-5)
        np.testing.assert_allclose(file.play(animated=False)[0, node, :3, 3], rigs.place(bone), atol=1e-6)
