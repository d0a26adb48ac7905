import json
import shutil

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx.api.estimate_flow import Simulation
from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control import observation
from egomjx.control.action import ASSIST_LIMIT, corrected_hinges, output_mirror, to_action
from egomjx.control.config import ControllerConfig
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.observers import OBSERVERS
from egomjx.errors import InputError
from egomjx.files import ASSETS
from egomjx.learn import checkpoint
from egomjx.methods.uhc.config import PRESETS
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from tests.processes import finished

WALK = egomjx.generate("walk", 0)


def situation(motion):
    """A body that is three frames behind its reference."""
    library = Library.of([motion])
    return library.at(np.array(60)), Goal.at(library, np.array(63))


def moved(motion, angle, shift):
    turn, qpos = rotations.about(rotations.Z, angle), motion.qpos
    root = [rotations.rotate(turn, qpos[:, :3]) + shift, rotations.multiply(turn, qpos[:, 3:7])]
    return Motion(np.concatenate([*root, qpos[:, 7:]], axis=1))


def test_snapshot_velocities_match_the_motion():
    frames = Library.of([WALK]).frames
    assert np.linalg.norm(frames.centre_velocity, axis=-1).max() > 0.1
    assert_allclose(frames.centre_velocity[1:-1], (frames.centre[2:] - frames.centre[:-2]) * 15, atol=0.02)


def test_goal_never_looks_into_the_next_clip():
    library = Library.of([WALK, moved(WALK, 0, [50, 0, 0])])
    goal = Goal.at(library, np.array(len(WALK) - 1))
    assert_allclose(goal.next_qpos, WALK.qpos[-1], atol=1e-5)
    assert_allclose(goal.ahead[:, 0], [WALK.qpos[-1, :3]] * 3, atol=1e-5)


@pytest.mark.parametrize("name", OBSERVERS)
def test_observation_does_not_depend_on_place_or_heading(name):
    here, there = (OBSERVERS[name](*situation(motion), 1.0) for motion in (WALK, moved(WALK, 2.0, [3, -4, 0])))
    assert_allclose(there, here, atol=2e-3)


@pytest.mark.parametrize("name", OBSERVERS)
def test_mirrored_clip_gives_mirrored_observation(name):
    seen, mirrored = (OBSERVERS[name](*situation(motion), 1.0) for motion in (WALK, WALK.mirrored()))
    assert np.abs(seen - mirrored).max() > 0.1
    assert_allclose(mirrored, OBSERVERS[name].mirror(seen), atol=1e-4)


def test_papers_observation_has_640_numbers_and_only_the_next_pose_of_the_reference():
    (body, goal), observe = situation(WALK), OBSERVERS["paper"]
    seen = observe(body, goal, 1.0)
    assert seen.shape == (640,)
    assert_allclose(observe(body, Goal(None, goal.next_qpos, None), 0.0), seen)
    assert np.abs(observe(body, goal._replace(next_qpos=goal.now.qpos), 1.0) - seen).max() > 0.01


@pytest.mark.parametrize("preset", PRESETS)
def test_preset_observes_every_hinge_that_it_drives(preset):
    config, (body, goal) = PRESETS[preset].controller, situation(WALK)
    observe = OBSERVERS[config.observation]
    seen = observe(body, goal, 1.0)
    for hinge in corrected_hinges(config):  # The joints' places are kept, so that a hinge shows only as itself.
        bent = observe(body._replace(qpos=body.qpos + np.eye(76)[7 + hinge]), goal, 1.0)
        assert np.isclose(bent - seen, 1, atol=1e-5).any()
        if config.hinges == "all":
            moving = observe(body._replace(qvel=body.qvel + np.eye(75)[6 + hinge]), goal, 1.0)
            assert np.abs(moving - seen).max() == pytest.approx(1, abs=1e-5)


def test_mirrored_clip_gives_mirrored_action():
    act = jax.jit(lambda controller, body, goal: controller.act(body.qpos, body.qvel, goal))
    plain, mirrored = (act(egomjx.load("uhc"), *situation(motion)) for motion in (WALK, WALK.mirrored()))
    assert_allclose(mirrored.target, plain.target[skeleton.MIRROR_HINGES] * skeleton.MIRROR_HINGE_SIGNS, atol=2e-3)
    assert_allclose(mirrored.assist, plain.assist * np.array([1, -1, 1, -1, 1, -1]), atol=0.2)


@pytest.mark.parametrize(("kind", "most"), [("prior", ASSIST_LIMIT), ("learned", ASSIST_LIMIT), ("none", 0)])
def test_assist_is_limited_on_each_axis_and_scaled_by_the_allowance(kind, most):
    config, body = ControllerConfig(assist=kind), Snapshot.of(kinematics.REST_QPOS, np.zeros(75))
    goal, output = Goal(body, body.qpos, np.zeros((3, 4, 3))), np.full(len(output_mirror(config)), 50.0)
    for allowance in (1.0, 0.5, 0.0):
        assert_allclose(to_action(config, body, goal, allowance, output).assist, most * allowance)


def test_allowance_changes_only_the_assist_of_a_controller_that_was_never_weaned():
    shipped, (body, goal) = egomjx.load("uhc"), situation(WALK)
    unweaned = shipped.replace(normaliser=shipped.normaliser.replace(variance=shipped.normaliser.variance.copy()))
    unweaned.normaliser.variance[0] = 0
    act = jax.jit(lambda controller, allowance: controller.act(body.qpos, body.qvel, goal, allowance).target)
    assert_allclose(act(unweaned, 0.0), act(unweaned, 1.0))
    assert np.abs(act(shipped, 0.0) - act(shipped, 1.0)).max() > 1e-3


def test_shipped_controller_follows_a_walk_with_and_without_assist():
    helped, alone = (egomjx.imitate(WALK, assist=assist, search=False) for assist in (True, False))
    assert (helped.report["resets"], alone.report["resets"]) == (0, 0)
    assert 1 < helped.report["mpjpe_mm"] < 25
    assert helped.report["assist_force_n"] > 0
    assert alone.report["assist_force_n"] == alone.report["assist_torque_nm"] == 0
    assert_allclose(helped.motion.qpos[0], WALK.qpos[0], atol=1e-5)


@pytest.mark.parametrize(("leap", "reset_frames"), [(0.4, []), (0.6, [2])])
def test_half_a_metre_from_the_reference_is_a_reported_reset(leap, reset_frames):
    qpos = np.tile(kinematics.REST_QPOS, (3, 1))
    qpos[2, 0] += leap
    result = egomjx.imitate(Motion(qpos))
    assert (result.report["success"], result.report["reset_frames"]) == (not reset_frames, reset_frames)
    assert result.motion.qpos[2, 0] == pytest.approx(leap * len(reset_frames), abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "kinpoly"}, "weights for kinpoly, not uhc"),
        ({"body": {"name": "robot"}}, "another body"),
        ({"observation": []}, "another observation"),
        ({"network": {"hidden": [3]}}, "does not describe the weights"),
        ({"network": {"depth": 3}}, "does not describe the weights"),
    ],
)
def test_wrong_checkpoint_gets_a_clear_message(tmp_path, change, message):
    path = shutil.copytree(ASSETS / "uhc", tmp_path / "uhc") / "checkpoint.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        egomjx.load("uhc", path.parent)


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder", sorted(path.parent for path in ASSETS.rglob("checkpoint.json")), ids=lambda p: p.name
)
def test_shipped_checkpoint_loads_with_orbax_alone(folder):
    script = """
import sys, jax, orbax.checkpoint as ocp
weights = ocp.StandardCheckpointer().restore(sys.argv[1])
assert "egomjx" not in sys.modules
print(sum(abs(leaf).astype("float32").sum().item() for leaf in jax.tree.leaves(weights)))
"""
    expected = sum(np.abs(leaf).sum(dtype=float) for leaf in jax.tree.leaves(checkpoint.load(folder).weights))
    assert float(finished("-c", script, folder / "weights")) == pytest.approx(expected, rel=1e-4)
    assert sorted(path.name for path in folder.iterdir()) == ["checkpoint.json", "weights"]


@pytest.mark.parametrize(
    ("shift", "speed", "helped"), [(0.09, 0, False), (0.12, 0, True), (0, 0.4, True), (0.12, -0.4, False)]
)
def test_assist_waits_until_the_capture_point_has_strayed(shift, speed, helped):
    config, goal = ControllerConfig(assist_margin=0.1), observation.STANDING
    body = Snapshot.of(goal.now.qpos + shift * np.eye(76)[0], speed * np.eye(75)[0])
    assist = to_action(config, body, goal, 1.0, np.ones(len(output_mirror(config)))).assist
    assert assist.any() == helped


def test_policies_that_steer_keep_the_controller_that_release_0_1_trained_them_on():
    description = json.loads((skeleton.ASSETS / "uhc-0.1/checkpoint.json").read_text())
    assert description["sha256"]["weights"] == "7d7ba469234a1bd320d191cbd5b7f52beb3516ac04b570aff35e434d3097a037"
    released = Controller.load(skeleton.ASSETS / "uhc-0.1")
    for default in (Simulation().controller, egomjx.load("kinpoly", skeleton.ASSETS / "kinpoly-mlp").controller()):
        assert jax.tree.all(jax.tree.map(np.array_equal, default.policy, released.policy))
