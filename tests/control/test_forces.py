import functools
from dataclasses import replace

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

import egomjx
from egomjx import HeadTrack, InputError, Motion, Scene, generated
from egomjx.body import kinematics, skeleton
from egomjx.cli.main import main
from egomjx.control.controller import Controller
from egomjx.control.forces import MASS, SMOOTHING, dynamics_of
from egomjx.control.perform import Performance, perform
from egomjx.physics.loads import Loads
from tests.export.logs import read_table, saved, vectors
from tests.recordings.head_logs import rows

G = 9.81


@functools.cache
def clip(kind):
    return Motion(generated.generate(kind, 0).qpos[:120])


def imbalance(result):
    """The mean size of the force that Newton's law leaves over, in weights, away from resets."""
    dynamics = result.dynamics
    total = dynamics.force.sum(axis=1) + dynamics.other + dynamics.assist[:, :3]
    left_over = total[1:-1] / dynamics.mass - [0, 0, G] - np.diff(dynamics.centre_of_mass, 2, axis=0) * 30**2
    across = [row for frame in result.report["reset_frames"] for row in (frame - 2, frame - 1)]
    return np.linalg.norm(np.delete(left_over, across, axis=0), axis=-1).mean() / G


def posed(heights, bearing, resets=(), scale=1.0):
    """A T-pose at these heights, with this many weights on each foot."""
    qpos, force = np.tile(kinematics.REST_QPOS, (len(heights), 1)), np.zeros((len(heights), 3, 3))
    qpos[:, 2] += heights
    force[:, :2, 2] = np.multiply(bearing, MASS * G / scale)
    loads = Loads(force, *(np.zeros((len(heights), *shape)) for shape in ((2, 3), (69,), (6,))))
    return Performance(Motion(qpos, scale=scale), loads.assist[1:], resets, loads)


@pytest.mark.parametrize(("hertz", "followed"), [(0.25, 0), (3, 1)])
def test_quick_motion_is_taken_from_the_measurement_and_slow_from_the_body(hertz, followed):
    bob = 0.2 * G / (2 * np.pi * hertz) ** 2 * np.sin(2 * np.pi * hertz * np.arange(300) / 30)
    dynamics = dynamics_of(posed(np.zeros(300), [0.25, 0.75]), bob, mass=50)
    swing = 8**0.5 * dynamics.force[30:-30, :, 2].std(axis=0) / (50 * G)
    assert_allclose(swing, followed * 0.4 * np.array([0.25, 0.75]), atol=0.025)


@pytest.mark.parametrize("scale", [0.7, 1.15])
def test_person_of_any_size_falls_at_the_rate_of_gravity(scale):
    heights = np.maximum(0.3 - G / 2 * ((np.arange(60) - 30) / 30) ** 2, 0)
    dynamics = dynamics_of(posed(heights, 0.7 * (heights[:, None] == 0), scale=scale), heights)
    assert not dynamics.contact[27:34].any()
    assert np.isnan(dynamics.centre_of_pressure[27:34]).all()
    assert_allclose(np.diff(dynamics.centre_of_mass[26:35, 2], 2) * 30**2, -G, atol=0.02)


@pytest.mark.parametrize("resets", [(20,), (1, 3, 6, 39)])
def test_jump_at_a_reset_takes_no_force(resets):
    heights = 0.3 * np.searchsorted(resets, np.arange(40), "right")
    assert_allclose(dynamics_of(posed(heights, 0.5, resets), heights, mass=60).force[..., 2], 30 * G)


@pytest.mark.parametrize("mass", [0, -70, np.nan, np.inf, 70_000, "70"])
def test_impossible_mass_is_refused(mass):
    still = Motion(kinematics.REST_QPOS[None])
    for run, given in ((egomjx.imitate, still), (egomjx.estimate, HeadTrack.of(still))):
        with pytest.raises(InputError, match="--mass"):
            run(given, mass=mass)


@pytest.mark.slow
@pytest.mark.parametrize("height", [1.2, 2.0])
@pytest.mark.parametrize("kind", ["walk", "crouch"])
def test_forces_account_for_the_centre_of_mass_at_any_height(kind, height):
    motion = replace(clip(kind), scale=height / skeleton.STATURE)
    for result in (egomjx.estimate(HeadTrack.of(motion)), egomjx.imitate(motion, assist=False)):
        dynamics = result.dynamics
        assert imbalance(result) < 0.003
        assert dynamics.mass == result.report["mass_kg"] == pytest.approx(69.4 * motion.scale**3)
        assert (dynamics.force[..., 2] >= 0).all()
        assert not dynamics.force[~dynamics.contact].any()
        centre = kinematics.centre_of_mass(kinematics.forward(result.motion.qpos)) * motion.scale
        assert np.linalg.norm(dynamics.centre_of_mass - centre, axis=-1).mean() < 0.025
        reach = np.linalg.norm(dynamics.centre_of_pressure - result.motion.joints[:, skeleton.FEET[:2]], axis=-1)
        assert np.median(reach[dynamics.contact]) < 0.2 * motion.scale
    assert not dynamics.assist.any()


@pytest.mark.slow
@pytest.mark.parametrize(("height", "mass", "speed"), [(1.2, 30, 3), (2.0, 85, 2)])
@pytest.mark.parametrize("command", ["estimate", "imitate"])
def test_written_forces_account_for_the_written_centre_of_mass(tmp_path, command, height, mass, speed):
    """The motion is sped up, so that it takes an assist. The log is left-handed, with Y up."""
    motion, up = Motion(generated.generate("walk", 0).qpos[:180:speed]), np.array([0, 0, 1])
    if command == "estimate":
        head, up = HeadTrack.of(replace(motion, scale=height / skeleton.STATURE)), np.array([0, 1, 0])
        log = rows(head, rate=90, up="+y", device=("-z", "+y")) * [1, 1, 1, -1, -1, -1, 1, 1]
        given = [saved(tmp_path, log), "--handedness", "left", "--floor", 0]
    else:
        egomjx.write(motion, tmp_path / "clip.npz")
        given = [tmp_path / "clip.npz"]
    outputs = ["-o", tmp_path / "body.csv", "-o", tmp_path / "body.npz"]
    main([command, *map(str, [*given, "--height", height, "--mass", mass, "--no-search", *outputs])])

    table = read_table(tmp_path / "body.csv")
    ground, assist = vectors(table, "left_force") + vectors(table, "right_force"), vectors(table, "assist_force")
    needed = mass * (G * up + np.diff(vectors(table, "com"), 2, axis=0) / np.diff(table["time"]).mean() ** 2)
    left_over = [np.linalg.norm(force[1:-1] - needed, axis=1).mean() for force in (ground + assist, ground)]
    assert left_over[0] < 0.003 * mass * G < left_over[1]
    assert (vectors(table, "com") @ up).mean() == pytest.approx(0.54 * height, rel=0.05)

    arrays = np.load(tmp_path / "body.npz")
    assert arrays["mass"] == mass
    assert_allclose(arrays["force"][..., 2].sum(axis=1), ground @ up, atol=0.01)
    assert len(egomjx.read_motion(tmp_path / "body.npz")) == len(ground)


def test_impossible_height_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["imitate", "clip.npz", "--height", "173"])
    assert "from 0.8 to 2.4" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("height", [1.2, 2.0])
def test_torques_are_those_of_inverse_dynamics_on_a_body_of_the_persons_size(height):
    scale, model = height / skeleton.STATURE, egomjx.load_model()
    result = egomjx.imitate(replace(clip("walk"), scale=scale), mass=69.4)
    for lengths, power in ((model.body_pos, 1), (model.body_ipos, 1), (model.body_inertia, 2)):
        lengths *= scale**power
    model.dof_armature[:] = 0
    dynamics, data = result.dynamics, mujoco.MjData(model)
    inertial, applied = np.zeros((2, len(result.motion), 75))
    qpos = result.motion.qpos * np.r_[[scale] * 3, [1] * 73]
    qvel = kinematics.velocity(qpos[:-1], qpos[1:], 1 / 30)
    for frame in range(1, len(qvel)):
        data.qpos, data.qvel = qpos[frame], (qvel[frame - 1] + qvel[frame]) / 2
        mujoco.mj_forward(model, data)
        data.qacc = (qvel[frame] - qvel[frame - 1]) * 30
        mujoco.mj_rne(model, data, 1, inertial[frame])
        for side in np.flatnonzero(dynamics.contact[frame]):
            ankle = model.body(skeleton.BODIES[skeleton.FEET[side]]).id
            force, point = dynamics.force[frame, side], dynamics.centre_of_pressure[frame, side]
            mujoco.mj_applyFT(model, data, -force, np.zeros(3), point, ankle, applied[frame])
    expected = gaussian_filter1d(inertial, SMOOTHING, axis=0) + applied
    hinges = [skeleton.HINGES.index(f"left_{name}") for name in ("hip_y", "hip_x", "knee_y", "ankle_y", "shoulder_x")]
    ours, theirs = dynamics.torque[10:-10, hinges], expected[10:-10, 6:][:, hinges]
    assert (np.abs(ours - theirs).mean(axis=0) < 0.15 * np.abs(theirs).mean(axis=0)).all()


@pytest.mark.slow
def test_child_in_the_air_falls_at_the_earths_rate_and_then_stands_on_its_own_weight():
    scale, qpos = 1.2 / skeleton.STATURE, np.tile(kinematics.REST_QPOS, (45, 1))
    qpos[:, 2] += np.maximum(0.15 - G / 2 * ((np.arange(45) - 3) / 30) ** 2, 0) / scale
    (done,) = perform(Controller.load(), [Motion(qpos, scale=scale)], assist=False, loads=True)
    heights = scale * kinematics.centre_of_mass(kinematics.forward(done.motion.qpos))[:, 2]
    assert_allclose(np.diff(heights[:7], 2) * 30**2, -G, rtol=0.03)
    assert done.loads.force[25:, :, 2].sum(axis=1).mean() == pytest.approx(MASS * G / scale, rel=0.03)


@pytest.mark.slow
def test_neither_measuring_nor_the_mass_changes_the_motion():
    (plain,) = perform(Controller.load(), [clip("walk")], search=True)
    light, heavy = (egomjx.imitate(clip("walk"), mass=mass) for mass in (50, 100))
    assert plain.loads is None
    assert_array_equal(heavy.motion.qpos, plain.motion.qpos)
    assert_allclose(heavy.dynamics.force, 2 * light.dynamics.force)
    assert_allclose(heavy.dynamics.torque, 2 * light.dynamics.torque)


@pytest.mark.slow
def test_seat_bears_the_weight_that_the_feet_do_not():
    qpos = kinematics.REST_QPOS.copy()
    qpos[2] = 0.575
    for side in ("left", "right"):
        qpos[[7 + skeleton.HINGES.index(f"{side}_{name}_y") for name in ("hip", "knee")]] = -np.pi / 2, np.pi / 2
    chair = Scene.single("chair", (0, 0), (0.45, 0.45, 0.44))
    result = egomjx.imitate(Motion(np.tile(qpos, (60, 1)), scene=chair.lasting(60)), assist=False, mass=80)
    assert result.dynamics.other[20:, 2].mean() > 0.6 * 80 * G
    assert imbalance(result) < 0.003
    assert "more than the feet" in result.report["notes"][0]
