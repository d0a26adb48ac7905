from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import kinematics
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.motion.source import Source

FRAMES = np.arange(100)
WAY = np.outer(FRAMES, [0.01, 0, 0])
MOTION = Motion(
    kinematics.REST_QPOS + np.pad(WAY, ((0, 0), (0, 73))),
    "slide",
    1.1,
    Scene.single("box", (1, 0), (0.4, 0.4, 0.4)).lasting(100).moved(WAY),
)


def test_a_slice_of_a_motion_keeps_its_scene_in_step():
    part = MOTION[30:90]
    assert (len(part), part.name, part.scale) == (60, "slide", 1.1)
    assert np.array_equal(part.qpos, MOTION.qpos[30:90])
    assert np.array_equal(part.scene.centre, MOTION.scene.centre[30:90])


def test_a_slice_of_a_head_track_keeps_everything_in_step():
    source = replace(Source.timed(500 + FRAMES / 30), origin=WAY)
    head = replace(HeadTrack.of(MOTION, hands=True), breaks=(10, 30, 50, 90), worn=FRAMES < 80, source=source)
    part = head[30:-10]
    assert part.breaks == (20,)
    assert part.worn.tolist() == [True] * 50 + [False] * 10
    assert part.time[0] == 501
    assert np.array_equal(part.hands.position, head.hands.position[30:90])
    assert np.array_equal(part.source.points(part.position), source.points(head.position)[30:90])


def test_a_track_with_no_recording_is_timed_from_zero():
    assert HeadTrack.of(MOTION).time[[0, 60]].tolist() == [0, 2]


@pytest.mark.parametrize("frames", [MOTION, HeadTrack.of(MOTION)])
def test_only_whole_runs_of_frames_can_be_taken(frames):
    with pytest.raises(TypeError, match="slice"):
        frames[3]
    with pytest.raises(ValueError, match="30 a second"):
        frames[::2]
