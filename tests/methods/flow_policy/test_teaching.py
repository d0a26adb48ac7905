import jax
import jax.numpy as jnp
import numpy as np
import pytest

import egomjx
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import Goal, joint_distance
from egomjx.control.training import Lessons
from egomjx.methods.flow_policy import action, teaching
from egomjx.methods.flow_policy.config import ActorConfig
from egomjx.methods.posereg import states
from egomjx.methods.posereg.inference import Regressor
from egomjx.physics.backends import simulator
from egomjx.physics.state import State

LIBRARY = egomjx.Library.of([egomjx.generate("walk", 0)])


def test_a_body_is_put_onto_its_reference_with_its_velocity():
    reference = LIBRARY.at(np.array([70]))
    elsewhere = Snapshot.of(*states.seen_from(np.array([[3.0, -2.0, 1.0]]), reference.qpos, reference.qvel))
    moved = teaching.onto(reference, jax.tree.map(jnp.asarray, elsewhere))
    np.testing.assert_allclose(moved.joints, reference.joints, atol=1e-5)
    np.testing.assert_allclose(moved.qvel, reference.qvel, atol=1e-5)


def test_the_teacher_finds_the_frame_that_a_body_is_in_step_with():
    actual = np.array([84, 90, 97])
    found = teaching.in_step(LIBRARY.frames, np.full((3, 1), 90) + teaching.NEAR, LIBRARY.at(actual))
    np.testing.assert_allclose(found, actual, atol=1)


def test_an_lstm_starts_as_the_regressors_only_if_it_is_as_wide():
    regressor = Regressor.load()
    theirs = regressor.weights["params"]["forward"]
    blank, narrow = (jax.tree.map(lambda x, n=n: jnp.zeros_like(x)[..., :n], theirs) for n in (None, 8))
    primed = teaching.primed({"params": {"a": blank, "b": narrow}}, regressor, a="forward", b="forward")["params"]
    jax.tree.map(np.testing.assert_array_equal, (primed["a"], primed["b"]), (theirs, narrow))


@pytest.mark.slow
@pytest.mark.parametrize(("actions", "passive"), [("offset", 1), ("torque", 2)])
def test_the_advice_walks_a_body_that_has_no_assist(actions, passive):
    config, library = ActorConfig(actions=actions, passive=passive), jax.device_put(LIBRARY)
    lessons, simulate = Lessons(egomjx.load("uhc"), simulator("native"), 1), simulator("native", 4, config.torques)

    def step(state, frame):
        goal = Goal.at(library, frame[None])
        body = teaching.onto(goal.now, Snapshot.of(state.qpos, state.qvel))
        held = jax.vmap(lambda output: action.direct(config, output))(teaching.advice(config, lessons, body, goal))
        return simulate(state, held), joint_distance(body.joints, goal.now.joints)

    start = library.at(np.array([40]))
    end, errors = jax.jit(lambda state: jax.lax.scan(step, state, jnp.arange(40, 130)))(State.at(*start[:2]))
    travelled, wanted = (np.linalg.norm((qpos - start.qpos[0])[:2]) for qpos in (end.qpos[0], LIBRARY.frames.qpos[130]))
    assert errors.max() < 0.06
    assert travelled == pytest.approx(wanted, rel=0.2) and wanted > 1
