import io
import zipfile

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, skeleton
from egomjx.errors import InputError
from egomjx.formats import amass, smpl
from egomjx.motion.motion import Motion
from egomjx.retarget.pipeline import retarget
from tests.retarget import rigs


def packed(**arrays):
    content = io.BytesIO()
    np.savez(content, **{key: value for key, value in arrays.items() if value is not None})
    return content.getvalue()


def keys(motion=None):
    """A file as AMASS would give it, with no `joints`."""
    return dict(np.load(io.BytesIO(amass.encode(motion or rigs.walk())))) | {"joints": None}


def read(**changes):
    return retarget(amass.parse(packed(**keys() | changes), "walk.npz"), {}).motion


def test_the_file_has_the_keys_of_amass():
    written = np.load(io.BytesIO(amass.encode(rigs.walk())))
    shapes = {"poses": (91, 72), "trans": (91, 3), "betas": (16,), "gender": (), "mocap_framerate": ()}
    assert {key: written[key].shape for key in written} == shapes | {"joints": (91, 24, 3)}
    assert (written["gender"], written["mocap_framerate"]) == ("neutral", 30)


def test_smpls_own_kinematics_give_the_joints():
    written, world, joints = keys(), {}, {}
    for body, parent in enumerate(skeleton.PARENTS):
        world[body] = Rotation.from_rotvec(written["poses"][:, 3 * body : 3 * body + 3])
        joints[body] = written["trans"] + smpl.LAYOUTS["smpl"].pelvis
        if parent >= 0:
            joints[body] = joints[parent] + world[parent].apply(skeleton.OFFSETS[body, [1, 2, 0]])
            world[body] = world[parent] * world[body]
    np.testing.assert_allclose(np.stack(list(joints.values()), axis=1), rigs.walk().joints, atol=1e-6)


def test_the_root_stands_smpls_y_up_body_along_z():
    root = Rotation.from_rotvec(keys(Motion(kinematics.REST_QPOS[None]))["poses"][0, :3])
    np.testing.assert_allclose(root.apply([[0, 1, 0], [0, 0, 1]]), [[0, 0, 1], [1, 0, 0]], atol=1e-9)


@pytest.mark.parametrize("width", [66, 156, 165])
def test_every_layout_gives_the_same_body(width):
    fingers = np.random.default_rng(0).normal(size=(91, width - 66))
    poses = np.hstack([keys()["poses"][:, :66], fingers])
    trans = rigs.walk().joints[:, 0] - smpl.BY_JOINTS[width // 3].pelvis
    motion = read(poses=poses, trans=trans, mocap_framerate=None, mocap_frame_rate=30)
    assert rigs.distance(motion, read()) < 0.01


def test_poses_may_come_in_parts():
    poses = keys()["poses"]
    assert rigs.distance(read(poses=None, root_orient=poses[:, :3], pose_body=poses[:, 3:66]), read()) < 0.01


def test_a_y_up_file_is_stood_up():
    y_up, written = Rotation.from_euler("x", -90, degrees=True), keys()
    poses = written["poses"].copy()
    poses[:, :3] = (y_up * Rotation.from_rotvec(poses[:, :3])).as_rotvec()
    trans = y_up.apply(written["trans"] + smpl.LAYOUTS["smpl"].pelvis) - smpl.LAYOUTS["smpl"].pelvis
    assert rigs.distance(read(poses=poses, trans=trans), read()) < 0.01


def test_a_tall_performers_path_is_shortened_to_the_humanoids_stride():
    def travel(motion):
        return np.linalg.norm(motion.qpos[-1, :2] - motion.qpos[0, :2])

    assert travel(read(trans=1.12 * keys()["trans"])) == pytest.approx(travel(rigs.walk()), rel=0.02)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


def test_a_pickle_is_never_loaded():
    trap = np.array([Trap()], dtype=object)
    assert len(read(markers=trap, joints=trap, gender=trap)) == 91
    with pytest.raises(InputError, match="'poses' is pickled"):
        read(poses=trap)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"poses": None}, "holds no poses of a body, only trans, betas"),
        ({"poses": np.zeros((91, 70))}, "70 values a frame"),
        ({"poses": np.full((91, 72), np.nan)}, "NaN"),
        ({"poses": np.zeros((0, 72))}, "no frames"),
        ({"trans": np.zeros((90, 3))}, "each of its 91 frames"),
        ({"mocap_framerate": None}, "--fps"),
        ({"mocap_framerate": 1e-3}, "--fps"),
    ],
)
def test_a_broken_file_says_what_is_wrong(changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_a_header_that_claims_terabytes_is_refused():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, archive.open("poses.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**11, 72)})
    with pytest.raises(InputError, match="damaged"):
        amass.parse(content.getvalue(), "a.npz")


def as_matrices(poses):
    return Rotation.from_rotvec(poses.reshape(-1, 3)).as_matrix().reshape(len(poses), -1, 3, 3)


@pytest.mark.parametrize(
    "reshaped",
    [
        lambda poses, trans: {"poses": poses[None], "trans": trans[None]},
        lambda poses, trans: {"poses": poses.reshape(1, -1, 24, 3)},
        lambda poses, trans: {"poses": poses[:, None], "trans": trans[:, None]},
        lambda poses, trans: {"poses": as_matrices(poses)},
        lambda poses, trans: {"poses": as_matrices(poses).reshape(1, -1, 216), "trans": trans[None]},
        lambda poses, trans: {
            "poses": None,
            "global_orient": as_matrices(poses[:, :3])[:, 0],
            "body_pose": as_matrices(poses[:, 3:]),
        },
    ],
    ids=["batch", "batch of joints", "one person a frame", "matrices", "flat matrices", "matrices in parts"],
)
def test_other_shapes_of_the_same_poses_give_the_same_motion(reshaped):
    written = keys()
    np.testing.assert_allclose(read(**reshaped(written["poses"], written["trans"])).joints, read().joints, atol=1e-4)


def test_a_batch_of_several_is_refused():
    with pytest.raises(InputError, match="a batch of 2 motions"):
        read(**{key: np.stack([keys()[key]] * 2) for key in ("poses", "trans")})


@pytest.mark.parametrize(
    ("model", "width", "pelvis"), [("smplh", 156, [-0.002, -0.223, 0.028]), ("smplx", 165, [0.0031, -0.3514, 0.012])]
)
def test_models_with_fingers_have_what_their_readers_ask_for(model, width, pelvis):
    motion = rigs.walk()
    written = np.load(io.BytesIO(amass.encode(motion, model)))
    shapes = {
        "poses": (91, width),
        "root_orient": (91, 3),
        "pose_body": (91, 63),
        "pose_hand": (91, 90),
        "betas": (16,),
    }
    assert {key: written[key].shape for key in shapes} == shapes
    assert (str(written["gender"]), written["mocap_frame_rate"].item()) == ("neutral", 30)
    np.testing.assert_array_equal(np.hstack([written["root_orient"], written["pose_body"]]), keys()["poses"][:, :66])
    np.testing.assert_array_equal(written["poses"][:, :66], keys()["poses"][:, :66])
    np.testing.assert_allclose(written["trans"] + pelvis, motion.joints[:, 0], atol=1e-9)
