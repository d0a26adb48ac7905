import json

import pytest

from egomjx.errors import InputError
from egomjx.export import glb
from egomjx.export.avatar import character
from tests.export.avatar import rigs
from tests.export.player import LIMB_JOINTS, PARTS

BODIES = [*LIMB_JOINTS, "pelvis", "head", "left_foot", "right_foot", "left_collar", "right_collar"]


def read(tmp_path, document, binary, mapping=None):
    (tmp_path / "rig.glb").write_bytes(rigs.packed(document, binary))
    return character.read(tmp_path / "rig.glb", mapping)


def assert_found(found, bodies=BODIES):
    assert {body: found.rig.links[found.rig.index[body]].node for body in bodies} == {
        body: rigs.BONES.index(body) for body in bodies
    }


def grow(document, parent, *offsets, name=""):
    """Hangs a chain of joints from a bone."""
    above = rigs.BONES.index(parent)
    for offset in offsets:
        document["nodes"][above].setdefault("children", []).append(above := len(document["nodes"]))
        document["nodes"].append({"name": name, "translation": list(offset)})
        document["skins"][0]["joints"].append(above)
    document["skins"][0].pop("inverseBindMatrices", None)


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_each_tools_names_are_known_and_only_a_guess_is_noted(kind, tmp_path):
    assert_found(found := read(tmp_path, *rigs.character(kind)))
    assert len(found.notes) == (kind == "unnamed")


@pytest.mark.parametrize(
    "spelling",
    [
        "mixamorig{Side}UpLeg mixamorig{Side}Leg mixamorig{Side}Foot mixamorig{Side}Arm {Side}ForeArm {Side}Hand",
        "Bip01_{S}_Thigh Bip01_{S}_Calf Bip01_{S}_Foot Bip01_{S}_UpperArm Bip01_{S}_Forearm Bip01_{S}_Hand",
        "J_Bip_{S}_UpperLeg J_Bip_{S}_LowerLeg J_Bip_{S}_Foot J_Bip_{S}_UpperArm J_Bip_{S}_LowerArm J_Bip_{S}_Hand",
        "{s}ThighBend {s}Shin {s}Foot {s}ShldrBend {s}ForearmBend {s}Hand",
        "{Side}_leg {Side}_knee {Side}_ankle {Side}_arm {Side}_elbow {Side}_wrist",
        "Hip_{S}_01 Knee_{S}_02 Ankle_{S}_03 Shoulder_{S}_04 Elbow_{S}_05 Wrist_{S}_06",
    ],
    ids=["three.js", "Biped", "VRoid", "Daz", "VRChat", "Sketchfab"],
)
def test_other_usual_names_need_no_guess(spelling, tmp_path):
    document, binary = rigs.character("unnamed")
    for side in ("left", "right"):
        for part, name in zip(PARTS, spelling.split(), strict=True):
            document["nodes"][rigs.BONES.index(f"{side}_{part}")]["name"] = name.format(
                Side=side.title(), S=side[0].upper(), s=side[0]
            )
    assert_found(found := read(tmp_path, document, binary))
    assert not found.notes


def test_our_own_model_is_a_character_whose_feet_are_its_toes(stroll, tmp_path):
    (tmp_path / "own.glb").write_bytes(glb.encode(stroll))
    found = character.read(tmp_path / "own.glb")
    assert [found.nodes.names[found.rig.links[found.rig.index[body]].node] for body in BODIES] == BODIES


def test_controls_and_twist_bones_are_passed_over(tmp_path):
    document, binary = rigs.character("unreal")
    for name in ("ik_foot_l", "ik_hand_r", "thigh_twist_01_l", "calf_pole_r"):
        grow(document, "pelvis", (0, 0.1, 0), name=name)
    document["nodes"][0]["children"].reverse()
    assert_found(read(tmp_path, document, binary))


def test_shape_tells_arms_and_legs_from_hair_wings_and_a_skirt(tmp_path):
    document, binary = rigs.character("unnamed")
    del document["nodes"][-1]["mesh"]  # Or its weights would tell.
    for sign in (1, -1):
        grow(document, "head", (0.1 * sign, 0.1, 0), *[(0.05 * sign, -0.3, 0)] * 3)
        grow(document, "spine3", (0.05 * sign, 0.1, -0.1), *[(0.6 * sign, 0.1, -0.1)] * 2)
        grow(document, "pelvis", (0.15 * sign, 0, 0), *[(0.03 * sign, -0.25, 0)] * 2)
    assert_found(read(tmp_path, document, binary), LIMB_JOINTS)


@pytest.mark.parametrize("version", [0, 1])
def test_vrms_table_outweighs_names_that_mislead(version, tmp_path):
    document, binary = rigs.character(vrm=version)
    for node in document["nodes"]:
        node["name"] = node["name"].replace("Leg", "Arm").replace("Hips", "Head")
    assert_found(read(tmp_path, document, binary))


def test_a_mapping_takes_our_names_or_vrms_and_names_or_numbers(tmp_path):
    document, binary = rigs.character()
    for side in ("Left", "Right"):
        grow(document, f"{side.lower()}_elbow", (0.2, 0, 0), name=f"{side}Wrist")
    mapping = {"left_wrist": "mixamorig:LeftHand", "rightHand": rigs.BONES.index("right_wrist")}
    (tmp_path / "bones.json").write_text(json.dumps(mapping), encoding="utf-16")
    assert_found(read(tmp_path, document, binary, tmp_path / "bones.json"))
    with pytest.raises(AssertionError):
        assert_found(read(tmp_path, document, binary))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"left_nee": "Bone"}, "'left_nee' is not a joint .* left_knee"),
        ({"left_knee": "Knee"}, "no node 'Knee'. Its bones are 'mixamorig:Hips'"),
        ({"left_knee": ["a"]}, "no node"),
        ({"left_knee": "mixamorig:LeftFoot", "left_ankle": "mixamorig:LeftLeg"}, "do not form a limb"),
        ({"left_knee": "mixamorig:Head", "head": "mixamorig:Head"}, "is both"),
        ({"pelvis": "mixamorig:LeftHandIndex1"}, "part of a limb"),
        (
            dict(zip(LIMB_JOINTS, rigs.limb_names("mixamo")[6:] + rigs.limb_names("mixamo")[:6], strict=True)),
            "other side",
        ),
    ],
)
def test_a_wrong_mapping_is_refused_with_its_fault(mapping, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *rigs.character(), mapping)


ON_ALL_FOURS = {"spine1": (90, 0, 0), "left_shoulder": (0, -90, 0), "right_shoulder": (0, 90, 0)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bound": ON_ALL_FOURS}, "not a humanoid that stands upright"),
        ({"kind": "unnamed", "bound": ON_ALL_FOURS}, "not a humanoid"),
        (
            {"without": [bone for bone in rigs.BONES if bone.endswith(("hip", "knee", "ankle", "foot"))]},
            "left_hip.*--mapping",
        ),
        ({"without": rigs.BONES[3:]}, "not a humanoid"),
        ({"world": rigs.affine(scale=(1, 1, 0))}, "scaled to nothing"),
    ],
)
def test_what_is_no_humanoid_is_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *rigs.character(**options))
