import jax
import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from egomjx.body import kinematics, skeleton
from egomjx.errors import InputError
from egomjx.motion.scene import Scene
from egomjx.physics import backends
from egomjx.physics.backends import resolve, simulator
from egomjx.physics.model import BOX_FRICTION, PASSIVE_STIFFNESS, load_model
from egomjx.physics.state import Action, State


def standing(count, height=0.0):
    qpos = np.tile(kinematics.REST_QPOS, (count, 1))
    qpos[:, 2] += height
    return State.at(qpos, np.zeros((count, 75)))


def holding(count, **angles):
    target = np.zeros((count, 69), np.float32)
    for hinge, angle in angles.items():
        target[:, skeleton.HINGES.index(hinge)] = angle
    return Action(target, np.zeros((count, 6), np.float32))


def run(state, action, frames, backend="native", substeps=4):
    step, states = jax.jit(simulator(backend, substeps)), []
    for _ in range(frames):
        state = step(state, action)
        states.append(state)
    return jax.tree.map(lambda *leaves: np.stack(leaves), *states)


def jostled(count):
    rng = np.random.default_rng(0)
    action = Action(*(rng.normal(0, size, (count, n)).astype(np.float32) for size, n in ((0.1, 69), (40, 6))))
    return State.at(standing(count, -0.0005).qpos, rng.normal(0, 0.3, (count, 75))), action


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["mjx", "mjx-stock", "warp"])
def test_back_ends_agree(backend, capfd):
    if backend == "warp":
        pytest.importorskip("warp", reason="needs the `warp` extra")
    state, action = jostled(4)
    native, other = run(state, action, 5), run(state, action, 5, backend)
    assert np.abs(native.qpos[-1] - state.qpos).max() > 0.1
    assert_allclose(other.qpos[0], native.qpos[0], atol=1e-3)
    assert_allclose(other.qpos[-1], native.qpos[-1], atol=5e-3)
    assert capfd.readouterr().out == ""


def test_step_is_pure_and_members_of_a_batch_are_independent():
    state, action = jostled(4)
    step = jax.jit(simulator("native"))
    first = step(state, action)
    step(first, action)
    assert_array_equal(step(state, action).qpos, first.qpos)
    assert_array_equal(step(*jax.tree.map(lambda x: x[::-1], (state, action))).qpos, first.qpos[::-1])
    assert_array_equal(jax.vmap(step)(*jax.tree.map(lambda x: x[:, None], (state, action))).qpos[:, 0], first.qpos)


@pytest.mark.parametrize("substeps", [4, 15])
def test_body_stands_on_the_floor_at_either_rate(substeps):
    qpos = run(standing(1), holding(1), 20, substeps=substeps).qpos[-1, 0]
    assert_allclose(kinematics.clearance(kinematics.forward(qpos))[skeleton.FEET], 0, atol=0.003)
    assert qpos[2] > 0.95


def test_model_file_alone_is_the_model_that_is_simulated():
    assert_allclose(mujoco.MjModel.from_xml_path(str(skeleton.MJCF)).dof_armature, load_model().dof_armature, atol=1e-5)


def test_assist_is_a_world_frame_force():
    action = holding(1)
    action.assist[0, 1] = 100
    qpos = run(standing(1, height=5), action, 15).qpos[-1, 0]
    expected = 0.5 * 100 / skeleton.MASSES.sum() * 0.5**2
    assert kinematics.centre_of_mass(kinematics.forward(qpos))[1] == pytest.approx(expected, rel=0.05)


def test_legs_do_not_pass_through_each_other():
    qpos = run(standing(1, height=5), holding(1, left_hip_x=-0.3, right_hip_x=-0.3), 20).qpos[:, 0]
    left, right = kinematics.forward(qpos).joints[:, skeleton.FEET[:2], 1].T
    assert 0.05 < (left - right).min() < 0.12


def test_knee_does_not_bend_backwards():
    qpos = run(standing(1, height=5), holding(1, left_knee_y=-0.8), 20).qpos[-1, 0]
    assert np.degrees(qpos[7 + skeleton.HINGES.index("left_knee_y")]) == pytest.approx(-5, abs=2)


def test_torques_keep_to_their_limits():
    model = load_model()
    data = mujoco.MjData(model)
    data.ctrl, data.qvel = 50, -20
    mujoco.mj_forward(model, data)
    assert_allclose(data.qfrc_actuator[6:], skeleton.TORQUE_LIMITS)
    assert not data.qfrc_passive.any()
    assert skeleton.TORQUE_LIMITS.max() <= 300


def test_diverged_humanoid_is_flagged_alone_and_quietly(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state, action = standing(3), holding(3)
    state = state._replace(qvel=state.qvel.at[1, 10].set(1e20))
    step = jax.jit(simulator("native"))
    assert step(state, action).diverged.tolist() == [False, True, False]
    assert not step(standing(3), action).diverged.any()
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_unknown_back_end_lists_the_known_ones():
    with pytest.raises(InputError, match="native, mjx or warp"):
        resolve("bullet")


def among(*scenes, height=0.0):
    qpos, qvel, *_ = standing(len(scenes), height)
    slots = max(scene.objects for scene in scenes)
    return State.at(qpos, qvel, jax.tree.map(lambda *parts: np.stack(parts), *(s.padded(slots) for s in scenes)))


def step_of(height, x=0.0):
    return Scene.single("step", (x, 0), (0.6, 0.8, height))


def test_each_member_of_a_batch_stands_on_its_own_nearest_step():
    crowd = Scene.of(*(step_of(0.25, x) for x in (2, 3, 4, 5)), step_of(0.12))
    qpos = run(among(step_of(0.2), crowd, Scene.empty(), height=0.21), holding(3), 15).qpos[-1]
    assert_allclose(kinematics.clearance(kinematics.forward(qpos)).min(axis=1), [0.2, 0.12, 0], atol=0.006)


def test_box_slides_to_a_stop_by_its_friction_and_other_objects_stay():
    box, pillar = Scene.single("box", (2, 0), (0.8, 0.8, 0.3), mass=3), Scene.single("obstacle", (0, 2), (1, 1, 1))
    state = among(Scene.of(pillar, box))
    state = state._replace(objects=state.objects._replace(velocity=state.objects.velocity.at[0, :, 0].set(1.2)))
    centres = run(state, holding(1), 20).objects.scene.centre[-1, 0]
    assert_array_equal(centres[0], pillar.centre[0])
    assert_allclose(centres[1], [2 + 1.2**2 / (2 * BOX_FRICTION * 9.81), 0, 0.15], atol=0.025)


@pytest.mark.parametrize(
    ("backend", "furnished"),
    [("native", False), ("native", True)]
    + [pytest.param(*case, marks=pytest.mark.slow) for case in (("mjx", True), ("mjx-stock", False), ("warp", True))],
)
def test_people_and_their_boxes_fall_at_the_earths_rate_in_their_own_worlds(backend, furnished):
    if backend == "warp":
        pytest.importorskip("warp", reason="needs the `warp` extra")
    scales, box = np.float32([0.7, 1.15]), Scene.single("box", (2, 0), (0.5, 0.5, 0.5)).moved(np.array([0, 0, 5]))
    state = (among(box, box, height=5) if furnished else standing(2, height=5))._replace(gravity=1 / scales)
    fallen = run(state, holding(2), 3, backend)
    assert_array_equal(fallen.gravity[-1], state.gravity)
    for heights in [fallen.qpos[..., 2], *([fallen.scene.centre[:, :, 0, 2]] if furnished else [])]:
        assert_allclose(np.diff(heights * scales, 2, axis=0) * 30**2, -9.81, rtol=0.002)


def test_state_without_gravity_has_the_earths_whatever_was_simulated_before():
    state, action = jostled(2)
    earth, _ = (run(state._replace(gravity=np.full(2, gravity, np.float32)), action, 2) for gravity in (1, 2))
    assert_array_equal(run(state, action, 2).qpos, earth.qpos)


def pushing():
    state = among(*(Scene.single("box", (0.62, 0), (0.8, 0.8, 1.3), mass=mass) for mass in (3, 300)))
    action = holding(2)
    action.assist[:, 0] = 100
    return state._replace(qvel=state.qvel.at[:, 0].set(1.0)), action


def test_body_moves_a_light_box_and_not_a_heavy_one():
    light, heavy = run(*pushing(), 15).objects.scene.centre[-1, :, 0, 0] - 0.62
    assert light > 0.1
    assert abs(heavy) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["mjx", "warp"])
def test_back_ends_agree_in_scenes(backend):
    if backend == "warp":
        pytest.importorskip("warp", reason="needs the `warp` extra")
    on_steps = among(step_of(0.2), step_of(0.12), height=0.2), holding(2)
    state, action = jax.tree.map(lambda *parts: np.concatenate(parts), pushing(), on_steps)
    native, other = run(state, action, 10), run(state, action, 10, backend)
    assert_allclose(other.qpos[-1, :, :3], native.qpos[-1, :, :3], atol=0.03)
    assert_allclose(other.objects.scene.centre[-1], native.objects.scene.centre[-1], atol=0.03)


def test_a_torque_bends_a_weightless_elbow_until_its_spring_holds_it():
    elbow, state = skeleton.HINGES.index("left_elbow_z"), standing(1, height=100.0)
    step = jax.jit(simulator("native", 5, torques=True))
    for _ in range(90):
        state = step(state, holding(1, left_elbow_z=-3.0))
    assert state.qpos[0, 7 + elbow] == pytest.approx(-3 / (PASSIVE_STIFFNESS * skeleton.STIFFNESS[elbow]), abs=0.02)


@pytest.mark.parametrize(
    ("platforms", "devices", "installed", "expected"),
    [("cuda", 1, True, "warp"), ("cuda", 1, False, "mjx"), ("cuda", 4, True, "mjx"), ("tpu", 1, True, "mjx")],
)
def test_accelerator_trains_but_the_cpu_performs(platforms, devices, installed, expected, monkeypatch):
    on_cpu = simulator("native")
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu" if platforms == "cuda" else platforms)
    monkeypatch.setattr(jax, "device_count", lambda: devices)
    monkeypatch.setattr(backends, "_has", lambda platform: platform in (platforms, "cpu"))
    monkeypatch.setattr(backends, "find_spec", lambda _: installed or None)
    assert resolve("auto") == expected
    assert backends.inference_simulator("auto", 4) is on_cpu
    assert on_cpu.device.platform == "cpu"


def test_platform_that_is_absent_is_not_had():
    assert backends._has("cpu")
    assert not backends._has("no_such_platform")
