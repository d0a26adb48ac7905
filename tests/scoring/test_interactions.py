from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import kinematics, skeleton
from egomjx.motion.motion import Motion
from egomjx.motion.scene import KINDS, Scene
from egomjx.scoring.interactions import action_of, succeeded

PELVIS_UNDERSIDE = 0.13  # m below its joint.
THIGH_UNDERSIDE = 0.08 + 0.058  # m below the pelvis's joint, where the thigh is level.


def moving(scene, *shifts, scale=1.0, **hinges):
    """The rest pose, at each shift in turn."""
    qpos = np.tile(kinematics.REST_QPOS, (len(shifts), 1))
    qpos[:, :3] += shifts
    for name, angle in hinges.items():
        qpos[:, 7 + skeleton.HINGES.index(name)] = angle
    return Motion(qpos, scale=scale, scene=scene.lasting(len(shifts)))


def judged(action, motion, fell=False):
    return succeeded(action, motion, motion, fell)


def test_action_is_that_of_the_first_kind_present():
    objects = [Scene.single(kind, (0, 0), (1, 1, 1)) for kind in KINDS]
    actions = [action_of(Scene.of(*objects[first:][::-1]).padded(5).lasting(2)) for first in range(5)]
    assert actions == ["sit", "step", "push", "avoid", None]
    assert action_of(None) is None


@pytest.mark.parametrize(("gap", "sat"), [(-0.01, True), (0.001, True), (0.004, False)])
def test_sitting_needs_the_pelvis_to_touch(gap, sat):
    stool = Scene.single("chair", (-0.01, 0), (0.02, 0.02, 0.96 - PELVIS_UNDERSIDE - gap))
    assert judged("sit", moving(stool, (1, 0, 0), (0, 0, 0))) == sat


@pytest.mark.parametrize(("y", "sat"), [(0, True), (0.25, False)])
def test_both_thighs_will_do_but_not_one(y, sat):
    rail = Scene.single("chair", (0.25, y), (0.1, 0.4, 0.96 - THIGH_UNDERSIDE))
    assert judged("sit", moving(rail, (0, 0, 0), left_hip_y=-np.pi / 2, right_hip_y=-np.pi / 2)) == sat


def test_sitting_on_something_else_does_not_count():
    scene = Scene.of(Scene.single("box", (0, 0), (1, 1, 0.9)), Scene.single("chair", (3, 0), (1, 1, 0.5)))
    assert not judged("sit", moving(scene, (0, 0, 0)))


@pytest.mark.parametrize(
    ("height", "lift", "scale", "stepped"),
    [(0.15, 0.15, 1, True), (0.15, 0.2, 1, False), (0.09, 0.09, 1, False), (0.09, 0.09, 1.2, True)],
    ids=["stands on it", "hovers", "rises too little", "rises enough at the person's size"],
)
def test_stepping_needs_a_rise_and_a_foot_on_the_step(height, lift, scale, stepped):
    step = Scene.single("step", (1, 0), (0.6, 0.6, height))
    motion = moving(step, (0, 0, 0), (1, 0, lift), (2, 0, 0), scale=scale)
    assert judged("step", motion) == stepped
    assert not judged("step", motion, fell=True)


def test_stepping_down_counts_from_the_floor():
    assert judged("step", moving(Scene.single("step", (0, 0), (0.6, 0.6, 0.2)), (0, 0, 0.2), (1, 0, 0)))


@pytest.mark.parametrize(("shift", "pushed"), [((0.08, 0.07, 0), True), ((0.09, 0, 0), False), ((0, 0, -0.2), False)])
def test_pushing_needs_the_box_to_move_along_the_floor(shift, pushed):
    motion = moving(Scene.single("box", (1, 0), (0.5, 0.5, 1)), (0, 0, 0), (0, 0, 0))
    assert judged("push", replace(motion, scene=motion.scene.moved(np.array([(0, 0, 0), shift])))) == pushed


@pytest.mark.parametrize(("y", "short", "avoided"), [(0.3, 0.49, True), (0.3, 0.51, False), (0.2, 0, False)])
def test_avoiding_needs_no_touch_and_an_arrival(y, short, avoided):
    post = Scene.single("obstacle", (1, 0), (0.2, 0.2, 0.4))
    reference = moving(post, (0, 0, 0), (1, 1, 0), (3, 0, 0))
    assert succeeded("avoid", moving(post, (0, 0, 0), (1, y, 0), (3 - short, 0, 0)), reference, False) == avoided


def test_motion_without_its_scene_is_refused():
    with pytest.raises(ValueError, match="no scene"):
        judged("push", Motion(kinematics.REST_QPOS[None]))
