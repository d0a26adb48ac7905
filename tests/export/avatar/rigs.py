"""Characters as the usual tools export them: a box on each bone of a body that is not the humanoid's shape."""

import json
import struct
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from tests.export.player import LIMB_JOINTS

# Each bone's parent, its place in a T-pose that faces +Z, and its name to Mixamo, Unity, Unreal and Rigify.
TRUNK = {
    "pelvis": (None, (0, 1.0, 0), "Hips", "Hips", "pelvis", "spine"),
    "spine1": ("pelvis", (0, 1.1, -0.01), "Spine", "Spine", "spine_01", "spine.001"),
    "spine2": ("spine1", (0, 1.2, -0.02), "Spine1", "Chest", "spine_02", "spine.002"),
    "spine3": ("spine2", (0, 1.32, -0.02), "Spine2", "UpperChest", "spine_03", "spine.003"),
    "neck": ("spine3", (0, 1.5, -0.02), "Neck", "Neck", "neck_01", "spine.004"),
    "head": ("neck", (0, 1.6, 0), "Head", "Head", "head", "spine.005"),
    "jaw": ("head", (0, 1.6, 0.06), "Jaw", "Jaw", "jaw", "jaw"),
}
LIMBS = {
    "hip": ("pelvis", (0.11, 0.94, 0), "UpLeg", "UpperLeg", "thigh", "thigh"),
    "knee": ("hip", (0.12, 0.48, 0.02), "Leg", "LowerLeg", "calf", "shin"),
    "ankle": ("knee", (0.13, 0.1, -0.02), "Foot", "Foot", "foot", "foot"),
    "foot": ("ankle", (0.13, 0.02, 0.13), "ToeBase", "Toes", "ball", "toe"),
    "collar": ("spine3", (0.05, 1.44, -0.02), "Shoulder", "Shoulder", "clavicle", "shoulder"),
    "shoulder": ("collar", (0.18, 1.43, -0.02), "Arm", "UpperArm", "upperarm", "upper_arm"),
    "elbow": ("shoulder", (0.47, 1.43, -0.02), "ForeArm", "LowerArm", "lowerarm", "forearm"),
    "wrist": ("elbow", (0.74, 1.43, -0.02), "Hand", "Hand", "hand", "hand"),
    "finger": ("wrist", (0.83, 1.43, -0.02), "HandIndex1", "IndexProximal", "index_01", "f_index.01"),
}
KINDS = ("mixamo", "unity", "unreal", "rigify", "unnamed")
BONES = [*TRUNK, *(f"{side}_{part}" for side in ("left", "right") for part in LIMBS)]
A_POSE = {
    "left_shoulder": (0, 0, -45),
    "right_shoulder": (0, 0, 45),
    "left_elbow": (0, -30, 0),
    "right_elbow": (0, 30, 0),
}
STRIDE = {"left_hip": (-35, 0, 0), "left_knee": (50, 0, 0), "left_ankle": (25, 0, 0), "head": (0, 40, 0)}
BOX = [0, 1, 3, 0, 3, 2, 4, 6, 7, 4, 7, 5, 0, 4, 5, 0, 5, 1, 2, 3, 7, 2, 7, 6, 0, 2, 6, 0, 6, 4, 1, 5, 7, 1, 7, 3]


def name(bone, kind):
    side, _, part = bone.rpartition("_")
    if kind == "unnamed":
        return f"Bone.{BONES.index(bone) * 7 % len(BONES):03}"
    stem = (LIMBS if side else TRUNK)[part][2 + KINDS.index(kind)]
    return {
        "mixamo": f"mixamorig:{side.title()}{stem}",
        "unity": side.title() + stem,
        "unreal": stem + (side and f"_{side[0]}"),
        "rigify": f"DEF-{stem}" + (side and f".{side[0].upper()}"),
    }[kind]


def limb_names(kind):
    return [name(bone, kind) for bone in LIMB_JOINTS]


def parent(bone):
    side, _, part = bone.rpartition("_")
    above = (LIMBS if side else TRUNK)[part][0]
    return f"{side}_{above}" if above in LIMBS else above


def place(bone):
    side, _, part = bone.rpartition("_")
    return np.array((LIMBS if side else TRUNK)[part][1]) * [-1 if side == "right" else 1, 1, 1]


def affine(turn=(0, 0, 0), scale=1.0, shift=0.0):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(turn, degrees=True).as_matrix() * scale, shift
    return matrix


def _moves(pose):
    """What takes each bone from the T-pose to one in which some are turned."""
    moves = {None: np.eye(4)}
    for bone in BONES:
        moves[bone] = (
            moves[parent(bone)] @ affine(pose.get(bone, (0, 0, 0)), shift=place(bone)) @ affine(shift=-place(bone))
        )
    return moves


def _box(bone):
    ends = np.array([place(bone), *[place(child) for child in BONES if parent(child) == bone][:1]])
    low, high = ends.min(axis=0) - 0.04, ends.max(axis=0) + 0.04
    if bone.endswith(("ankle", "foot")):
        low[1], high[2] = 0, high[2] - 0.04 * bone.endswith("ankle")
    return np.array([[*corner, 1] for corner in product(*zip(low, high, strict=True))])


def character(
    kind="mixamo",
    *,
    bound=(),
    posed=(),
    world=None,
    armature=None,
    turned=False,
    matrices=False,
    without=(),
    loose=(),
    vrm=None,
):
    """The document and its buffer.

    It is `bound` in one pose, and its nodes are left `posed` further. `world` moves all of it, while `armature` is a
    parent's transform that its bones make up for. `loose` bones hang from the armature, not from their parents.
    """
    world, armature = (np.eye(4) if each is None else each for each in (world, armature))
    bones, random = [bone for bone in BONES if bone not in without], np.random.default_rng(0)
    unit = np.cbrt(np.linalg.det(armature))
    frames = {bone: affine(random.uniform(-180, 180, 3) * turned, unit, place(bone)) for bone in bones}
    bind, rest = _moves(dict(bound)), _moves(dict(bound) | dict(posed))
    nodes = [{"name": name(bone, kind)} for bone in bones]
    nodes += [
        {"name": "Armature", "matrix": (world @ armature).T.ravel().tolist()},
        {"name": "body", "mesh": 0, "skin": 0},
    ]
    for index, bone in enumerate(bones):
        above = None if bone in loose else parent(bone)
        while above in without:
            above = parent(above)
        nodes[bones.index(above) if above else len(bones)].setdefault("children", []).append(index)
        local = np.linalg.solve(rest[above] @ frames[above] if above else armature, rest[bone] @ frames[bone])
        trs = {"translation": local[:3, 3].tolist(), "rotation": Rotation.from_matrix(local[:3, :3]).as_quat().tolist()}
        local[3] = [0, 0, 0, 1]
        nodes[index] |= {"matrix": local.T.ravel().tolist()} if matrices else trs
    positions = np.vstack([_box(bone) @ bind[bone].T for bone in bones])[:, :3].astype("<f4")
    unbind = np.array([np.linalg.inv(bind[bone] @ frames[bone]).T for bone in bones], "<f4")
    unbind[:, :, 3] = [0, 0, 0, 1]
    arrays = [
        (positions, 5126, "VEC3"),
        (np.outer(np.arange(len(bones)).repeat(8), [1, 0, 0, 0]).astype("u1"), 5121, "VEC4"),
        (np.tile(np.array([1, 0, 0, 0], "<f4"), (len(positions), 1)), 5126, "VEC4"),
        (np.add.outer(8 * np.arange(len(bones)), BOX).ravel().astype("<u2"), 5123, "SCALAR"),
        (unbind, 5126, "MAT4"),
    ]
    starts = np.cumsum([0, *(values.nbytes for values, _, _ in arrays)]).tolist()
    primitive = {"attributes": {"POSITION": 0, "JOINTS_0": 1, "WEIGHTS_0": 2}, "indices": 3, "material": 0}
    document = {
        "asset": {"version": "2.0", "copyright": "Its author"},
        "scene": 0,
        "scenes": [{"nodes": [len(bones), len(bones) + 1]}],
        "nodes": nodes,
        "meshes": [{"primitives": [primitive]}],
        "materials": [
            {"name": "skin", "pbrMetallicRoughness": {"baseColorFactor": [0.2, 0.5, 0.8, 1], "metallicFactor": 0}}
        ],
        "skins": [{"joints": list(range(len(bones))), "inverseBindMatrices": 4}],
        "accessors": [
            {"bufferView": index, "componentType": component, "type": shape, "count": len(values)}
            for index, (values, component, shape) in enumerate(arrays)
        ],
        "bufferViews": [
            {"buffer": 0, "byteOffset": at, "byteLength": a[0].nbytes} for at, a in zip(starts, arrays, strict=False)
        ],
        "buffers": [{"byteLength": starts[-1]}],
    }
    document["accessors"][0] |= {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}
    if vrm is not None:
        table = {(unity := name(bone, "unity"))[0].lower() + unity[1:]: index for index, bone in enumerate(bones)}
        if vrm == 1:
            meta = {"name": "test", "authors": ["test"], "licenseUrl": "https://vrm.dev/licenses/1.0/"}
            humanoid = {"humanBones": {bone: {"node": node} for bone, node in table.items()}}
            document["extensions"] = {"VRMC_vrm": {"specVersion": "1.0", "meta": meta, "humanoid": humanoid}}
        else:
            humanoid = {"humanBones": [{"bone": bone, "node": node} for bone, node in table.items()]}
            document["extensions"] = {"VRM": {"specVersion": "0.0", "meta": {"title": "test"}, "humanoid": humanoid}}
        document["extensionsUsed"] = list(document["extensions"])
    return document, b"".join(values.tobytes() for values, _, _ in arrays)


def packed(document, binary):
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(binary), b"BIN\0") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def saved(path, *arguments, **options):
    path.write_bytes(packed(*character(*arguments, **options)))
    return path


CENTIMETRES_Z_UP = affine((90, 0, 0), 0.01)
RIGS = {
    "Mixamo": {"kind": "mixamo", "turned": True, "armature": CENTIMETRES_Z_UP},
    "VRM 1.0": {"kind": "unnamed", "vrm": 1, "turned": True, "without": ["spine3", "neck"]},
    "VRM 0.x": {"kind": "unnamed", "vrm": 0, "world": affine((0, 180, 0))},
    "Unity, with matrices": {
        "kind": "unity",
        "turned": True,
        "matrices": True,
        "world": affine((0, 70, 0), 0.6, (3, 0, 1)),
    },
    "Unreal, in an A-pose": {"kind": "unreal", "turned": True, "bound": A_POSE},
    "Rigify, in pieces": {
        "kind": "rigify",
        "turned": True,
        "bound": A_POSE,
        "loose": ["jaw", *(bone for bone in BONES if bone.endswith(("hip", "collar", "shoulder", "finger")))],
    },
    "no names, facing back": {"kind": "unnamed", "turned": True, "bound": A_POSE, "world": affine((0, 180, 0))},
    "no names, lying down": {"kind": "unnamed", "world": affine((90, 0, 0))},
    "few bones": {
        "kind": "mixamo",
        "without": [bone for bone in BONES if bone.endswith(("2", "3", "neck", "collar", "foot"))],
    },
    "feet hung from the root": {"kind": "unity", "loose": ["left_ankle", "right_ankle"]},
    "left in mid-stride": {"kind": "mixamo", "turned": True, "posed": STRIDE | A_POSE, "armature": CENTIMETRES_Z_UP},
    "stretched": {"kind": "mixamo", "turned": True, "world": affine(scale=(1, 1.15, 1))},
    "hips at the origin": {"kind": "mixamo", "world": affine(shift=(0, -1, 0))},
}

SAMPLES = {
    "banana.vrm": limb_names("mixamo"),
    "cesium-man.glb": [
        *("leg_joint_L_1", "leg_joint_L_2", "leg_joint_L_3"),
        *("Skeleton_arm_joint_L__4_", "Skeleton_arm_joint_L__3_", "Skeleton_arm_joint_L__2_"),
        *("leg_joint_R_1", "leg_joint_R_2", "leg_joint_R_3"),
        *("Skeleton_arm_joint_R", "Skeleton_arm_joint_R__2_", "Skeleton_arm_joint_R__3_"),
    ],
    "knight.glb": [
        f"{bone}.{side}" for side in "lr" for bone in ("upperleg", "lowerleg", "foot", "upperarm", "lowerarm", "wrist")
    ],
}
