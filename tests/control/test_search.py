import functools
import json
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egomjx
from egomjx import HeadTrack, Motion, Scene, generated
from egomjx.body import kinematics, skeleton
from egomjx.cli.main import main
from egomjx.control import search
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.observation import LEG_HINGES
from egomjx.control.perform import perform
from egomjx.control.search import Attempt, Search
from egomjx.control.tracking import Frame, Record
from egomjx.motion.library import Library
from egomjx.physics.backends import simulator
from egomjx.physics.state import State

# Metres a frame, for 30 frames.
GUST, GALE, HURRICANE = 0.02, 0.1, 1.0


class Drifting:
    """A loop in NumPy. A rigid body drifts along X by its cue and by one hinge's noise, and assist holds it still."""

    def __init__(self):
        self.shapes = set()

    def reset(self, frame):
        return State(frame.goal.now.qpos, frame.goal.now.qvel, frame.goal.now.qvel), None

    def advance(self, carry, frames, length):
        self.shapes.add(frames.begins.shape)
        qpos, records = carry[0].qpos.copy(), []
        noise = np.zeros_like(frames.cue) if frames.noise is None else frames.noise[..., LEG_HINGES[0]]
        for time in range(length):
            fell = (abs(qpos[:, 0]) > 0.5) & ~frames.begins[time]
            qpos[fell | frames.begins[time], 0] = 0
            push = frames.cue[time] + 0.2 * noise[time]
            held = frames.allowance[time] * push.clip(-0.2, 0.2)
            records.append(Record(qpos.copy(), frames.allowance[time], fell, None, push - held))
            qpos[:, 0] += push - held
        return (carry[0]._replace(qpos=qpos), None), jax.tree.map(lambda *rows: np.stack(rows), *records)


def wind(strength, frames=203, at=120):
    return strength * ((at <= np.arange(frames)) & (np.arange(frames) < at + 30))


def drifted(*winds, assist=True, lanes=1, seed=0, loop=None):
    library = Library.of([Motion(np.tile(kinematics.REST_QPOS, (len(each), 1))) for each in winds])

    def frame_at(rows):
        return Frame(Goal.at(library, rows), np.isin(rows, library.first), None, np.concatenate(winds)[rows])

    return Search(loop or Drifting(), library, frame_at, lambda records: records, assist, always_assisted=False).run(
        lanes, seed
    )


def test_body_that_does_not_stray_is_simulated_once_in_one_shape():
    (rollout,) = drifted(wind(0.8 * search.STRAY / 30), loop=(loop := Drifting()))
    assert (rollout.searched, rollout.tried, loop.shapes) == (0, 0, {(search.CHUNK, 1)})
    assert not rollout.result().assist.any()


@pytest.mark.parametrize("at", [0, 120, 175])
def test_search_takes_back_a_fall_without_assist_and_leaves_one_unbroken_simulation(at):
    (rollout,) = drifted(wind(GUST, at=at))
    done = rollout.result()
    assert wind(GUST, at=at)[:-1].sum() > 0.5
    assert len(done.qpos) == 203
    assert not done.fell.any()
    assert not done.assist.any()
    assert_allclose(np.diff(done.qpos[:, 0]), done.replay[:-1], atol=1e-6)
    assert rollout.searched == pytest.approx(np.count_nonzero(done.replay != wind(GUST, at=at)), abs=60)
    assert rollout.tried >= search.BATCH * rollout.searched > 0


def test_assist_comes_only_where_search_has_failed_and_only_if_it_is_allowed():
    (helped,), (alone,) = (drifted(wind(GALE, 400), assist=assist) for assist in (True, False))
    assert not helped.result().fell.any()
    assert helped.result().assist[125:150].all()
    assert not helped.result().assist[:60].any()
    assert not helped.result().assist[210:].any()
    assert alone.result().fell.any()
    assert not alone.result().assist.any()


def test_result_depends_on_the_seed_and_not_on_the_other_clips():
    alone, other_seed = (drifted(wind(GUST), seed=seed)[0].result().qpos for seed in (0, -1))
    crowd = drifted(wind(GUST, 217, at=100), wind(GALE, 411), wind(GUST), wind(0, 1), lanes=2)
    assert [len(rollout.result().qpos) for rollout in crowd] == [217, 411, 203, 1]
    assert_array_equal(crowd[2].result().qpos, alone)
    assert np.abs(other_seed - alone).max() > 0.01


@pytest.mark.parametrize("assist", [True, False])
def test_reference_that_cannot_be_followed_takes_bounded_time_and_memory(assist, monkeypatch):
    held, extend = [], search.Rollout.extend

    def watched(rollout, segments):
        extend(rollout, segments)
        held.append(sum(segment.frames for segment in rollout.recent))

    monkeypatch.setattr(search.Rollout, "extend", watched)
    (rollout,) = drifted(np.full(3000, HURRICANE), assist=assist)
    assert rollout.result().fell[1:].all()
    assert rollout.tried < 2 * (search.SAVINGS if assist else search.UNASSISTED_SAVINGS) + search.INCOME * 3000
    assert max(held) < 250


class Counting(NamedTuple):
    """A guide that turns the neck by how many frames it remembers."""

    radians: float = 0.002
    drifts = False

    def fresh(self):
        return jnp.zeros(())

    def steer(self, count, _body, goal, _cue, _scene):
        return count + 1, goal._replace(next_qpos=goal.next_qpos.at[7 + NECK].add(self.radians * count))


NECK = skeleton.HINGES.index("neck_z")


@functools.cache
def walk():
    return Motion(generated.generate("walk", 0).qpos[:70], scale=0.9)


def leaping():
    """No body can follow it, as it is 2 m further on from one frame to the next."""
    return Motion(np.concatenate([walk().qpos[:50], walk().moved(np.array([2, 0, 0])).qpos[50:]]))


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(search, "ATTEMPTS", (Attempt(15, search.BATCH, False), Attempt(15, search.BATCH, True)))


@pytest.mark.slow
@pytest.mark.usefixtures("brief")
def test_each_written_frame_follows_from_the_one_before_with_its_box_and_its_guides_memory(monkeypatch):
    monkeypatch.setattr(search, "STRAY", 0.005)
    monkeypatch.setattr("egomjx.control.perform.measure", lambda replay, _: replay)
    falling = Scene.single("box", (0, 5), (0.5, 0.5, 0.5)).moved(np.array([0, 0, 40]))
    clip = replace(walk(), scene=falling.lasting(70))
    (done,) = perform(Controller.load(), [clip], guide=Counting(), loads=True, search=True)
    assert done.searched > 50
    assert done.reset_frames == ()
    reached = simulator("native").advance(*done.loads)
    assert_array_equal(np.float32(reached.qpos[:-1, :76]), done.loads.state.qpos[1:, :76])
    assert_array_equal(np.float32(reached.qvel[:-1]), done.loads.state.qvel[1:])
    assert_array_equal(done.motion.qpos[:, 2:], done.loads.state.qpos[:, 2:76])
    assert_array_equal(done.assist, done.loads.action.assist[:-1])
    assert_allclose(np.diff(done.motion.scene.centre[:, 0, 2], 2) * 30**2, -9.81 / 0.9, rtol=0.01)
    (plain,) = perform(Controller.load(), [clip], guide=Counting(), loads=True)
    assert_allclose(done.loads.action.target[:, NECK], plain.loads.action.target[:, NECK], atol=1e-5)


@pytest.mark.slow
def test_search_that_is_not_needed_is_the_single_pass_without_assist(monkeypatch):
    monkeypatch.setattr(search, "STRAY", np.inf)
    searched, single = egomjx.imitate(walk()), egomjx.imitate(walk(), assist=False, search=False)
    assert_allclose(searched.motion.qpos[:15], single.motion.qpos[:15], atol=1e-3)
    assert [searched.report[key] for key in ("searched_share", "simulated_per_frame", "assist_share")] == [0, 1, 0]


@pytest.mark.slow
@pytest.mark.usefixtures("brief")
def test_commands_search_by_their_seed_unless_told_not_to(tmp_path, capsys):
    egomjx.write(leaping(), tmp_path / "leap.npz")

    def imitated(*flags):
        main(["imitate", str(tmp_path / "leap.npz"), "--json", *flags])
        return json.loads(capsys.readouterr().out) | {"frames_per_second": None}

    report, single = imitated(), imitated("--no-search")
    assert report == imitated("--seed", "0") != imitated("--seed", "1")
    assert 50 in report["reset_frames"]
    assert report["simulated_per_frame"] > 1 + search.BATCH * report["searched_share"] > 1
    assert (single["searched_share"], single["simulated_per_frame"]) == (0, 1)
    assert single["assist_share"] > report["assist_share"]
    assert imitated("--no-assist")["assist_share"] == 0


@pytest.mark.slow
def test_estimate_searches_unless_it_has_a_delay(monkeypatch):
    monkeypatch.setattr(search, "STRAY", 0)
    monkeypatch.setattr(search, "ATTEMPTS", (Attempt(0, search.BATCH, False),))
    head = HeadTrack.of(walk()[:20])
    shares = [egomjx.estimate(head, **how).report["searched_share"] for how in ({}, {"search": False}, {"delay": 3})]
    assert shares == [1, 0, 0]


def test_only_a_controller_that_never_went_without_assist_needs_it():
    controller = Controller.load()
    unvaried = controller.normaliser.replace(variance=np.zeros_like(controller.normaliser.variance))
    assert not controller.needs_assist
    assert controller.replace(normaliser=unvaried).needs_assist
    assert not controller.replace(normaliser=unvaried, config=replace(controller.config, assist="none")).needs_assist
