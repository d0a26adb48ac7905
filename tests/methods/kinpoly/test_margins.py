import jax
import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import ANKLES
from egomjx.methods.kinpoly.config import SequenceConfig
from egomjx.methods.kinpoly.dataset import Dataset
from egomjx.methods.kinpoly.margins import LIFT, SINK, with_margins


def moves(motion):
    return kinematics.forward(with_margins(motion)).joints - kinematics.forward(motion.qpos).joints


def test_each_foot_swings_higher_onto_a_step_and_planted_feet_stay():
    climb = generated.generate_interaction("step", 0)
    moved, ankles = moves(climb), kinematics.forward(climb.qpos).joints[:, ANKLES]
    np.testing.assert_allclose(moved[:, ANKLES, 2].max(axis=0), LIFT, atol=1e-3)
    planted = np.linalg.norm(np.gradient(ankles, axis=0), axis=-1) < 1e-4
    assert planted.mean() > 0.3 and np.abs(moved[:, ANKLES][planted]).max() < 1e-3
    assert not moved[:, skeleton.HEAD].any()


def test_a_seated_pelvis_sinks_and_its_feet_do_not():
    sit = generated.generate_interaction("sit", 0)
    moved = moves(sit)
    assert moved[sit.qpos[:, 2].argmin(), 0, 2] == pytest.approx(-SINK, abs=0.005)
    assert not moved[0].round(6).any() and np.abs(moved[:, ANKLES]).max() < 1e-3


@pytest.mark.slow
def test_margins_change_the_targets_and_not_the_camera():
    sit, keys = generated.generate_interaction("sit", 0), jax.random.split(jax.random.key(0), 8)
    draw = jax.jit(jax.vmap(lambda data, key: data.draw(SequenceConfig(), key), (None, 0)))
    plain, roomy = (draw(Dataset.of([sit], margins=margins), keys) for margins in (False, True))
    np.testing.assert_allclose(roomy.cues.joint, plain.cues.joint, atol=1e-5)
    assert (roomy.joints - plain.joints)[:, :, 0, 2].min() == pytest.approx(-SINK, abs=0.005)
