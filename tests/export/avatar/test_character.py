import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import kinematics, rotations, skeleton
from egomjx.export.avatar import character
from egomjx.motion.motion import Motion
from tests.export.avatar import rigs
from tests.export.player import GLTF_FROM_WORLD, Gltf, errors, validate


def animated(path, motion, **options):
    return character.encode(character.read(path), motion, **options)


def assert_follows(content, motion, names, degrees):
    found = errors(content, motion, names)
    assert found.limbs.mean(axis=0).max() < degrees
    assert len(found.heights) > len(motion) / 2 and np.abs(found.heights).max() < 0.015
    assert found.slides.mean() < 0.05
    file = Gltf(content)
    left, right = (file.play()[:, file.node(names[hip]), :3, 3] for hip in (0, 6))
    leftwards = rotations.rotate(motion.qpos[:, 3:7], rotations.Y) @ GLTF_FROM_WORLD.T
    assert (rotations.normalize(left - right) * leftwards).sum(axis=1).min() > 0.95


@pytest.mark.parametrize("options", rigs.RIGS.values(), ids=rigs.RIGS)
def test_limbs_follow_and_feet_stay_planted(options, stroll, tmp_path):
    content = animated(rigs.saved(tmp_path / "rig.glb", **options), stroll)
    assert_follows(content, stroll, rigs.limb_names(options["kind"]), degrees=5)


@pytest.mark.parametrize("name", rigs.SAMPLES)
def test_real_characters_follow_too(name, stroll, samples):
    assert_follows(animated(samples / "avatars" / name, stroll), stroll, rigs.SAMPLES[name], degrees=10)


@pytest.mark.parametrize("options", rigs.RIGS.values(), ids=rigs.RIGS)
def test_every_rig_of_one_body_moves_its_mesh_alike(options, stroll, tmp_path):
    """Whatever the bones' axes and parents are, nothing is twisted or left behind."""
    world = options.get("world", np.eye(4))[:3, :3]
    sizes, without = np.linalg.svd(world, compute_uv=False), options.get("without", ())
    plain = rigs.saved(tmp_path / "plain.glb", without=without, world=rigs.affine(scale=sizes[[1, 0, 2]]))
    ours, theirs = (Gltf(animated(path, stroll)) for path in (plain, rigs.saved(tmp_path / "rig.glb", **options)))
    np.testing.assert_allclose(theirs.skin(theirs.play()[50]), ours.skin(ours.play()[50]), atol=0.002)


@pytest.mark.parametrize("height", [-0.03, 0.03])
def test_soles_that_were_modelled_a_little_off_the_floor_are_put_on_it(height, stroll, tmp_path):
    file = Gltf(animated(rigs.saved(tmp_path / "rig.glb", world=rigs.affine(shift=(0, height, 0))), stroll[:5]))
    assert np.abs(file.skin(file.play())[..., 1].min(axis=1)).max() < 0.01


def test_a_wide_foot_that_rolls_stands_on_its_edge(samples):
    qpos = kinematics.REST_QPOS[None].copy()
    qpos[0, 7 + skeleton.HINGES.index("left_ankle_x")] = 0.4
    qpos[0, 2] -= kinematics.clearance(kinematics.forward(qpos)).min()
    file = Gltf(animated(samples / "avatars" / "knight.glb", Motion(qpos)))
    assert abs(file.skin(file.play())[..., 1].min()) < 0.01


def test_head_and_hands_turn_as_the_humanoids_do(tmp_path):
    qpos = kinematics.REST_QPOS + np.pad(np.random.default_rng(0).normal(0, 0.3, (1, 69)), ((0, 0), (7, 0)))
    file = Gltf(animated(rigs.saved(tmp_path / "rig.glb", bound=rigs.A_POSE), Motion(qpos)))
    for body in ("head", "spine3", "left_wrist", "right_wrist"):
        turn = rotations.to_matrix(kinematics.forward(qpos[0]).world_from_body[skeleton.BODIES.index(body)])
        found = file.play()[0, file.node(rigs.name(body, "mixamo")), :3, :3]
        np.testing.assert_allclose(found, GLTF_FROM_WORLD @ turn @ GLTF_FROM_WORLD.T, atol=1e-5)


def test_travel_is_scaled_by_the_legs_from_where_the_person_starts(stroll, tmp_path):
    motion = replace(stroll.moved(np.array([20.0, 5, 0])), scale=1.1)
    file = Gltf(animated(rigs.saved(tmp_path / "rig.glb", world=rigs.affine(scale=0.5)), motion))
    path, person = file.play()[:, 0, ::2, 3][:, :2], motion.joints[:, 0, 1::-1]
    np.testing.assert_allclose(path[0], person[0], atol=0.03)
    np.testing.assert_allclose(path - path[0], (person - person[0]) * 0.5 * 0.843 / (1.1 * 0.805), rtol=0.03, atol=0.02)


def test_a_mirrored_armature_moves_the_limb_that_is_on_its_left(stroll, tmp_path):
    content = animated(rigs.saved(tmp_path / "rig.glb", turned=True, world=rigs.affine(scale=(-1, 1, 1))), stroll)
    assert errors(content, stroll, np.roll(rigs.limb_names("mixamo"), 6)).limbs.mean(axis=0).max() < 5


def test_legs_without_feet_and_arms_without_hands_end_at_the_floor(stroll, tmp_path):
    without = [bone for bone in rigs.BONES if bone.endswith(("ankle", "foot", "wrist", "finger"))]
    file = Gltf(animated(rigs.saved(tmp_path / "rig.glb", without=without), stroll))
    shins = file.play()[:, [file.node("mixamorig:LeftLeg"), file.node("mixamorig:RightLeg")]]
    assert np.abs((shins @ [0, -0.42, 0, 1])[..., 1].min(axis=1)).max() < 0.02  # Where a shin's box ends.
    forearms = np.diff(stroll.joints[:, skeleton.bodies("left_elbow", "left_wrist")], axis=1)[:, 0] / 0.25
    found = file.play()[:, file.node("mixamorig:LeftForeArm"), :3, 0]
    np.testing.assert_allclose(found, forearms @ GLTF_FROM_WORLD.T, atol=1e-4)


@pytest.mark.parametrize("frames", [1, 2])
def test_the_shortest_motions_are_written_at_their_rate(frames, stroll, tmp_path):
    file = Gltf(animated(rigs.saved(tmp_path / "rig.glb"), stroll[:frames], fps=50))
    times = file.array(file.document["animations"][0]["samplers"][0]["input"]).ravel()
    np.testing.assert_allclose(times, np.arange(frames) / 50)
    assert abs(file.skin(file.play())[..., 1].min()) < 0.01


def assert_kept(before, after):
    before, after = Gltf(before), Gltf(after)
    assert after.binary.startswith(before.binary)
    grown = ("accessors", "bufferViews", "animations")
    for key in before.document.keys() - {"buffers", "nodes", *grown}:
        assert after.document[key] == before.document[key]
    for key in ("accessors", "bufferViews"):
        assert after.document[key][: len(before.document[key])] == before.document[key]
    assert after.document["animations"][1:] == before.document.get("animations", [])
    np.testing.assert_allclose(after.play(animated=False), before.play(animated=False), atol=1e-5)


def assert_nothing_new(before, after):
    old, new = (Counter(each["code"] for each in validate(file)["issues"]["messages"]) for file in (before, after))
    assert not new - old


@pytest.mark.parametrize("rig", ["VRM 1.0", "Unity, with matrices"])
def test_all_that_the_file_held_is_kept_and_the_validator_finds_nothing_new(rig, stroll, tmp_path):
    path = rigs.saved(tmp_path / "rig.glb", **rigs.RIGS[rig])
    assert_kept(path.read_bytes(), content := animated(path, stroll))
    assert_nothing_new(path.read_bytes(), content)


@pytest.mark.slow
@pytest.mark.parametrize("name", rigs.SAMPLES)
def test_real_characters_are_kept_too(name, stroll, samples):
    path = samples / "avatars" / name
    assert_kept(path.read_bytes(), content := animated(path, stroll))
    if name != "knight.glb":  # Its 76 animations take the validator seconds.
        assert_nothing_new(path.read_bytes(), content)


def test_a_second_motion_of_the_same_name_goes_first_under_another(stroll, tmp_path):
    path = rigs.saved(tmp_path / "rig.glb")
    path.write_bytes(animated(path, replace(stroll, name="take")))
    file = Gltf(animated(path, replace(stroll[:5], name="take")))
    assert [animation["name"] for animation in file.document["animations"]] == ["take (egomjx)", "take"]
    assert len(file.play()) == 5


def test_a_mesh_on_a_second_skeleton_is_reported(tmp_path):
    document, binary = rigs.character()
    twin, count = json.loads(json.dumps(document["nodes"])), len(document["nodes"])
    for node in twin:
        node |= {"children": [child + count for child in node["children"]]} if "children" in node else {}
    twin[-1]["skin"] = 1
    document["nodes"] += twin
    document["scenes"][0]["nodes"] += [2 * count - 2, 2 * count - 1]
    document["skins"].append(document["skins"][0] | {"joints": [count + at for at in document["skins"][0]["joints"]]})
    (tmp_path / "two.glb").write_bytes(rigs.packed(document, binary))
    assert "stays still" in character.read(tmp_path / "two.glb").notes[0]


def test_a_spine_that_a_flattened_tree_hides_is_reported_and_can_be_mapped(tmp_path):
    path = rigs.saved(tmp_path / "flat.glb", "rigify", loose=rigs.BONES)
    assert "No spine or head was found" in character.read(path).notes[0]
    mapping = {bone: rigs.name(bone, "rigify") for bone in ("spine1", "spine2", "spine3", "neck", "head")}
    assert not character.read(path, mapping).notes
