import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx import HeadTrack, InputError, Stream, generated
from egomjx.scoring import metrics

WALK = generated.generate("walk", 0)


pytestmark = pytest.mark.slow


def streamed(head, frames=None, **options):
    stream = Stream(head.height, **options)
    early = [stream.push(*pose) for pose in zip(head.position[:frames], head.world_from_head, strict=False)]
    return early, stream.finish()


@pytest.mark.parametrize("action", [None, "push"])
def test_stream_gives_the_offline_estimate_after_its_delay(action):
    clip = generated.generate_interaction(action, 0) if action else WALK
    head, scene = HeadTrack.of(clip), clip.scene and clip.scene.at(0).scaled(clip.scale)
    early, late = streamed(head, scene=scene)
    assert early[: Stream.DELAY] == [None] * Stream.DELAY
    bodies = early[Stream.DELAY :] + late
    assert [body.frame for body in bodies] == list(range(len(head)))
    assert not any(body.reset for body in bodies)
    offline = egomjx.estimate(head, scene=scene, search=False).motion
    assert np.linalg.norm([body.joints for body in bodies] - offline.joints, axis=-1).mean() < 0.015
    if action:
        assert np.linalg.norm(bodies[-1].scene.centre - scene.centre) > 0.1


@pytest.mark.parametrize("frames", [0, 1, 10, Stream.DELAY - 1, Stream.DELAY + 1])
def test_short_stream_gives_a_body_for_each_pose(frames):
    early, late = streamed(HeadTrack.of(WALK), frames)
    assert [body.frame for body in [*filter(None, early), *late]] == list(range(frames))


def test_stream_holds_no_more_as_it_goes_on():
    stream, head = Stream(), HeadTrack.of(WALK)

    def held_after(frames):
        for _ in range(frames):
            stream.push(head.position[0], head.world_from_head[0])
        gc.collect()
        domain = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([domain]).traces)

    for _ in range(Stream.DELAY + 1):
        stream.push(head.position[0], head.world_from_head[0])
    tracemalloc.start()
    try:
        before, after = held_after(100), held_after(60)
    finally:
        tracemalloc.stop()
    assert 0 < after <= before + 60 * 8  # Less than one number a frame.


@pytest.mark.parametrize(
    "pose", [([0, 0, np.nan], [1, 0, 0, 0]), ([0, 0, 1.6], [0, 0, 0, 0]), ([0, 1.6], [1, 0, 0, 0])], ids=str
)
def test_what_is_no_pose_is_refused_and_costs_the_stream_nothing(pose):
    stream = Stream()
    with pytest.raises(InputError, match="not a pose"):
        stream.push(*pose)
    assert stream.finish() == []
    with pytest.raises(InputError, match="finished"):
        stream.push([0, 0, 1.6], [1, 0, 0, 0])


def test_short_delay_with_hands_is_near_the_offline_estimate():
    head, stream = HeadTrack.of(WALK, hands=True), Stream(HeadTrack.of(WALK).height, delay=6)
    early = [stream.push(head.position[i], head.world_from_head[i], hands=head.hands.at(i)) for i in range(len(head))]
    assert [body is None for body in early[:8]] == [True] * 6 + [False] * 2
    delayed, offline = egomjx.estimate(head, delay=6), egomjx.estimate(head)
    np.testing.assert_allclose(delayed.motion.joints, [body.joints for body in early[6:] + stream.finish()], atol=1e-6)
    assert delayed.report["resets"] == 0
    assert metrics.world_mpjpe_mm(delayed.motion, WALK) < metrics.world_mpjpe_mm(offline.motion, WALK) + 12


def test_restarted_stream_has_forgotten_its_past():
    head, stream = HeadTrack.of(WALK, hands=True), Stream(delay=6)
    one_hand = np.where([[True], [False]], head.hands.position, np.nan)

    def run(frames):
        stream.restart()
        return [stream.push(head.position[i], head.world_from_head[i], one_hand[i]) for i in frames][-1].qpos

    first, _, again = run(range(20)), run(range(40, 70)), run(range(20))
    np.testing.assert_array_equal(again, first)
    with pytest.raises(InputError, match="two positions"):
        stream.push(head.position[0], head.world_from_head[0], one_hand[0, 0])


@pytest.mark.parametrize("delay", [-1, 46, 2.5])
def test_impossible_delay_is_refused(delay):
    with pytest.raises(InputError, match="from 0 to 45"):
        Stream(delay=delay)


def test_delayed_estimate_has_the_forces_of_the_whole_one_across_a_break():
    head = replace(HeadTrack.of(WALK).until(120), breaks=(70,))
    whole, delayed = (egomjx.estimate(head, delay=delay, search=False).dynamics for delay in (None, Stream.DELAY))
    assert np.abs(delayed.force - whole.force).mean() < 0.02 * whole.mass * 9.81
