import mujoco
import numpy as np
import pytest

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.scoring import geometry

SIZE = (0.5, 0.3, 0.12)


def standing(scene, frames=1, scale=1.0):
    return Motion(np.tile(kinematics.REST_QPOS, (frames, 1)), scale=scale, scene=scene.lasting(frames))


@pytest.fixture(scope="module")
def tangle():
    """Random poses, with a cuboid at a random angle near one body in each."""
    rng, frames = np.random.default_rng(0), 96
    qpos = kinematics.REST_QPOS + rng.normal(0, 0.5, (frames, 76))
    qpos[:, 3:7] = rotations.normalize(qpos[:, 3:7])
    centre = kinematics.forward(qpos).joints[np.arange(frames), np.arange(frames) % 24] + rng.normal(
        0, 0.1, (frames, 3)
    )
    scene = Scene.single("box", (0, 0), SIZE).lasting(frames)
    turn = rotations.normalize(rng.normal(size=(frames, 1, 4)))
    return Motion(qpos, scene=scene._replace(centre=centre[:, None], world_from_object=turn))


def test_distances_are_mujocos(tangle):
    spec = mujoco.MjSpec.from_file(str(skeleton.MJCF))
    spec.worldbody.add_body(mocap=True).add_geom(name="cuboid", type=mujoco.mjtGeom.mjGEOM_BOX, size=np.array(SIZE) / 2)
    model = spec.compile()
    data, expected = mujoco.MjData(model), np.zeros((len(tangle), 24))
    for frame, qpos in enumerate(tangle.qpos):
        data.qpos, data.mocap_pos, data.mocap_quat = qpos, *tangle.scene.at(frame)[1:3]
        mujoco.mj_kinematics(model, data)
        for body, name in enumerate(skeleton.BODIES):
            expected[frame, body] = mujoco.mj_geomDistance(
                model, data, model.geom(name).id, model.geom("cuboid").id, 9, None
            )
    found = geometry.gaps(tangle, within=9)
    assert len(found.distance) == expected.size
    distance, is_box = found.distance.reshape(-1, 24), np.array([shape.kind == "box" for shape in skeleton.SHAPES])
    # MuJoCo's depth is not the shortest way out for a capsule whose very axis is inside.
    comparable = is_box | (distance > -np.array([shape.size[0] for shape in skeleton.SHAPES]))
    assert (distance[:, is_box] < 0).sum() > 10 and (distance[comparable] < 0).sum() > 100
    np.testing.assert_allclose(distance[comparable], expected[comparable], atol=1e-5)


@pytest.mark.parametrize("within", [0, 0.05])
def test_culling_loses_no_near_pair(tangle, within):
    every = geometry.gaps(tangle, within=9)
    for found, expected in zip(geometry.gaps(tangle, within), every, strict=True):
        np.testing.assert_array_equal(found, expected[every.distance <= within])


def test_shin_through_a_seat_is_as_deep_as_the_shortest_way_out():
    # The shins' axes are 3 cm inside the seat's front edge, and their radius is 4.4 cm.
    found = geometry.gaps(standing(Scene.single("chair", (-0.22, 0), (0.5, 0.6, 0.3)), scale=2), within=0)
    assert found.body.tolist() == skeleton.bodies("left_knee", "right_knee").tolist()
    assert found.distance == pytest.approx(-2 * (0.03 + 0.044))


def test_frames_and_objects_keep_their_numbers_and_padding_is_nowhere():
    frames = geometry.PIECE + 2
    scene = Scene.of(Scene.empty(1).moved(np.array([0, 0, 11])), Scene.single("step", (0, 0.2), (1, 0.4, 0.01)))
    found = geometry.gaps(standing(scene, frames), within=0)
    assert set(found.frame) == set(range(frames)) and set(found.object) == {1}
    assert set(found.body) == set(skeleton.bodies("left_ankle", "left_foot"))


@pytest.mark.parametrize("scene", [Scene.empty(), Scene.single("box", (5, 0), SIZE)])
def test_nothing_near_gives_no_pairs(scene):
    assert not len(geometry.gaps(standing(scene), within=1).frame)
