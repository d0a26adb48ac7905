"""Every name in a release's docs/python.md."""

import json

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egomjx
from tests.release import make
from tests.release.conftest import every_release

SIGNATURES = {each.commit: json.loads((each / "signatures.json").read_text()) for each in make.RELEASES}


def names(parameters):
    return [each.partition("=")[0].lstrip("*") for each in parameters]


@pytest.mark.parametrize(("commit", "name"), [(commit, name) for commit in SIGNATURES for name in SIGNATURES[commit]])
def test_released_call_still_binds_and_has_its_defaults(commit, name):
    then, now = SIGNATURES[commit][name], make.parameters(name)
    positional = [each.partition("=")[0] for each in then if not each.startswith("*")]
    assert [each.partition("=")[0] for each in now[: len(positional)]] == positional
    assert set(names(then)) <= set(names(now))
    assert {each for each in now if "=" not in each} <= set(then)
    assert {each.lstrip("*") for each in then if each.partition("=")[2]} <= {each.lstrip("*") for each in now}


@every_release
@pytest.mark.usefixtures("release")
def test_values_and_files():
    walk = egomjx.read_motion("walk.npz", egomjx.MotionOptions(fps=30))
    assert (walk.qpos.shape, walk.joints.shape, walk.name, walk.scene) == ((70, 76), (70, 24, 3), "walk", None)
    assert walk.scale == pytest.approx(1, abs=0.01)
    assert_allclose(walk.mirrored().mirrored().joints, walk.joints, atol=1e-6)
    clips = egomjx.load_clips("walk.npz", egomjx.MotionOptions())
    assert (len(clips.motions), clips.set_aside) == (1, [])

    own, head = (
        egomjx.HeadTrack.of(walk),
        egomjx.read_head("head.tum", egomjx.HeadOptions(height=1.73, floor=0, up="z")),
    )
    assert (head.world_from_head.shape, head.height, len(head.breaks)) == ((32, 4), 1.73, 0)
    assert all(isinstance(note, str) for note in head.notes)
    assert_allclose(head.position[:, 2], own.position[:32, 2], atol=0.02)
    seats, sentences = egomjx.infer_seats(own)
    assert isinstance(seats, egomjx.Scene)
    assert not sentences

    egomjx.write_scene(scene := egomjx.read_scene("scene.json"), "again.json")
    assert_array_equal(egomjx.read_scene("again.json").kind, scene.kind)
    shown = {"reference": egomjx.generate("walk", 0), "head": own, "report": {"resets": 1}}
    shown["reference"] = egomjx.Motion(shown["reference"].qpos[:70])
    egomjx.write(walk, "walk.html", **shown, reset_frames=[3])
    egomjx.write(walk, "next.html", past=walk, futures=[walk])
    assert "canvas" in egomjx.show(walk, **shown)._repr_html_()
    with pytest.raises(egomjx.InputError) as refused:
        egomjx.read_motion("missing.bvh")
    assert all((refused.value.source == "missing.bvh", refused.value.cause, refused.value.remedy))


@pytest.mark.slow
@pytest.mark.usefixtures("release")
def test_methods():
    walk = egomjx.Motion(egomjx.read_motion("walk.npz").qpos[:50])
    head, estimator = egomjx.HeadTrack.of(walk), egomjx.load("kinpoly", "kinpoly-regulated")
    controller = egomjx.load("uhc", checkpoint="uhc")
    how = {"controller": controller, "assist": True, "backend": "auto"}

    result = egomjx.estimate(head, estimator, scene=None, **how)
    assert isinstance(result, egomjx.Result)
    assert {"head_error_mm", "resets"} <= result.report.keys()
    assert_allclose(egomjx.estimate_all([head], estimator, scenes=None, **how)[0].motion.qpos, result.motion.qpos)
    assert len(estimator.poses(head)[0]) == len(egomjx.imitate(walk, **how).motion) == len(result.motion) == 50
    stream = egomjx.Stream(height=1.73, estimator=estimator, **how)
    pushed = [stream.push(*pose) for pose in zip(head.position, head.world_from_head, strict=True)]
    assert sum(pose is not None for pose in pushed) == 50 - egomjx.Stream.DELAY

    flow = egomjx.read_flow("head.mp4", egomjx.HeadOptions(fov=90))
    assert len(egomjx.estimate_flow(flow, "posereg", "posereg", finetune=False, seed=0, **how).motion) == len(flow)
    video = egomjx.VideoStream(90, lens="pinhole", height=1.73, egopose=egomjx.load("egopose", "egopose"), **how)
    assert video.push(np.zeros((96, 128), np.uint8)) is None
    labels = egomjx.label("head.mp4", labeller=egomjx.load("label", "label"), box=make.BOX)
    assert {len(getattr(labels, name)) for name in ("times", "joints", "confidence", "forecast", "boxes")} == {32}
    assert labels.notes

    dct = egomjx.load_forecaster("dct", checkpoint="dct")
    future = egomjx.forecast(walk, dct, seconds=0.1, samples=None, seed=0, perform=False, **how)
    assert (len(future.motion), len(future.futures)) == (3, 1)
    assert [frame for frame, _ in egomjx.forecast_stream(walk.qpos, dct, scale=1.0, seconds=0.1)] == [29, 38, 47]


@pytest.mark.slow
@pytest.mark.parametrize("release", [make.SECOND], indirect=True, ids=str)
def test_hands_delays_and_scenes(release):
    walk = egomjx.Motion(egomjx.read_motion("walk.npz").qpos[:12])
    head, estimator = egomjx.HeadTrack.of(walk, hands=True), egomjx.load("kinpoly", "kinpoly-regulated")
    assert isinstance(head.hands, egomjx.Hands)
    assert (head.hands.position.shape, head.hands.tracked.shape) == ((12, 2, 3), (12, 2))
    scene, sentences = egomjx.infer_scene(head)
    assert isinstance(scene, egomjx.Scene)
    assert not sentences

    stream = egomjx.Stream(height=1.73, estimator=estimator, delay=3)
    poses = enumerate(zip(head.position, head.world_from_head, strict=True))
    bodies = [body for frame, pose in poses if (body := stream.push(*pose, hands=head.hands.at(frame)))]
    assert [body.frame for body in bodies + stream.finish()] == list(range(12))
    assert (bodies[0].qpos.shape, bodies[0].joints.shape) == ((76,), (24, 3))


@pytest.mark.slow
@pytest.mark.usefixtures("release")
def test_pieces_for_other_jax_code():
    walk, controller = egomjx.read_motion("walk.npz"), egomjx.load("uhc", "exported")
    library = egomjx.Library.of([walk])
    assert (library.first[0], library.last[0], egomjx.load_model(substeps=controller.config.substeps).nq) == (0, 69, 76)
    body, goal = library.at(0), egomjx.Goal.at(library, 0)
    action = jax.jit(lambda controller: controller.act(body.qpos, body.qvel, goal, allowance=0.0))(controller)
    assert (action.target.shape, action.assist.tolist()) == ((69,), [0] * 6)
    env = egomjx.ImitationEnv([walk], backend="auto", allowance=1.0)
    state = jax.eval_shape(lambda: env.step(env.reset(jax.random.key(0)), jax.numpy.zeros(env.action_size)))
    assert state.obs.shape == (env.observation_size,)
