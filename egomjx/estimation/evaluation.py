"""Scoring estimation on clips whose true body is known, with the paper's ablations."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from egomjx.body import kinematics, rotations
from egomjx.control.perform import Performance
from egomjx.estimation.augmentation import EXTRA_ROWS, noisy_head
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.estimator import Estimator
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from egomjx.recordings.trackers import TrackedLog
from egomjx.scoring import interactions, metrics
from egomjx.scoring.report import ONLY_SIMULATED, Report, score, summarise


@dataclass(frozen=True, eq=False)
class Trial:
    """Clips to be recovered from what a headset would record and, where they have them, their scenes' first frames."""

    motions: Sequence[Motion]

    hands: bool = False
    """Whether the method is given both wrists. Hand error is from the true ones either way."""

    hand_dropout: float = 0.0
    """The share of the time for which each hand is hidden, in stretches of about a second."""

    tilt: float = 0.0
    """How far the camera is pitched down, in radians. The method is not told."""

    floor_error: float = 0.0
    """How much too high the head and hands seem to be, in metres."""

    seed: int = 0

    recorded: Mapping[str, HeadTrack] = field(default_factory=dict)
    """By a clip's name: a real track with hands, in the clip's world, in place of a perfect one."""

    trackers: bool = False
    """Whether the method is given the pelvis and both ankles."""

    head_noise: float = 0.0
    """Scales the tilt, offset, drift, jitter and wandering gaze of a poor recording, as it does in training."""

    @cached_property
    def recordings(self) -> list[HeadTrack]:
        """With every hand, and with the trackers if the method is given them."""
        tilt, lift = rotations.about(rotations.Y, self.tilt), self.floor_error * rotations.Z
        return [
            replace(
                head,
                position=head.position + lift,
                world_from_head=rotations.multiply(head.world_from_head, tilt),
                hands=head.hands and replace(head.hands, position=head.hands.position + lift),
                trackers=replace(worn, position=worn.position + lift, joints=worn.joints + lift)
                if self.trackers and (worn := head.trackers)
                else None,
            )
            for head in (
                self._noisy(
                    self.recorded.get(each.name) or HeadTrack.of(each, hands=True, trackers=self.trackers), index
                )
                for index, each in enumerate(self.motions)
            )
        ]

    def _noisy(self, head: HeadTrack, index: int) -> HeadTrack:
        if not self.head_noise:
            return head
        noise = np.random.default_rng([self.seed, index]).standard_normal((len(head) + EXTRA_ROWS, 3))
        position, world_from_head = noisy_head(head.position, head.world_from_head, noise, self.head_noise)
        return replace(head, position=position, world_from_head=world_from_head)

    @cached_property
    def heads(self) -> list[HeadTrack]:
        """What the method is given."""
        random = np.random.default_rng(self.seed)
        if not self.hands:
            return [replace(head, hands=None) for head in self.recordings]
        return [
            replace(
                head, hands=head.hands and replace(head.hands, tracked=_spells(len(head), random) >= self.hand_dropout)
            )
            for head in self.recordings
        ]

    def evaluate(self, method: Estimation) -> Report:
        began = time.perf_counter()
        done = method.run(self.heads, self._scenes(method))
        speed = {"frames_per_second": sum(map(len, self.motions)) / (time.perf_counter() - began)}
        return self._report(done, simulated=True) | speed

    def kinematic(self, estimator: Estimator, stepped: bool = True) -> Report:
        """The plans themselves, with no physics."""
        given = zip(self.heads, self._scenes(Estimation(estimator)), strict=True)
        return self._unsimulated([estimator.poses(head, scene, stepped=stepped)[0] for head, scene in given])

    def ablations(self, method: Estimation, without_rl: Estimator | None = None) -> list[Report]:
        """Everything short of the whole method, from the least of it to the most. The first ones have no physics."""
        mean_angles = np.concatenate([motion.qpos[:, 7:] for motion in self.motions]).mean(axis=0)
        hung = [_hung(mean_angles, head, motion) for head, motion in zip(self.heads, self.motions, strict=True)]
        unregulated = replace(method, estimator=method.estimator.unregulated())
        reports, planner = {"mean pose": self._unsimulated(hung)}, "supervised"
        if method.estimator.policy == "gru":  # It is one network, and Algorithm 2 leaves no supervised one behind.
            planner = "kinematic policy"
            unregulated = replace(unregulated, controller=method.controller or method.estimator.controller())
        else:
            reports["pose network alone"] = self.kinematic(method.estimator, stepped=False)
        reports[f"{planner} alone"] = self.kinematic(method.estimator)
        reports[f"{planner}, then controller"] = self.evaluate(unregulated)
        if without_rl:
            reports["dynamics-regulated, no RL"] = self.evaluate(replace(method, estimator=without_rl))
        return [row(name, report) for name, report in reports.items()]

    def _scenes(self, method: Estimation) -> list[Scene]:
        return [
            method.scene_for(head, motion.scene and _first_or_changing(motion.scene).scaled(motion.scale))[0]
            for motion, head in zip(self.motions, self.heads, strict=True)
        ]

    def _unsimulated(self, motions: Sequence[Motion]) -> Report:
        report = self._report([Performance(motion, np.zeros((0, 6)), ()) for motion in motions], simulated=False)
        return report | dict.fromkeys(ONLY_SIMULATED)

    def _report(self, performances: Sequence[Performance], simulated: bool) -> Report:
        clips, outcomes = [], {action: list[bool]() for action in interactions.ACTIONS}
        for motion, head, done in zip(self.motions, self.recordings, performances, strict=True):
            clips.append({"name": motion.name} | score(done.motion, done.assist, done.reset_frames, motion, head))
            clips[-1] |= done.effort if simulated else {}
            if simulated and (action := interactions.action_of(motion.scene)):
                outcomes[action].append(interactions.succeeded(action, done.motion, motion, bool(done.reset_frames)))
        by_action = {action: [sum(results), len(results)] for action, results in outcomes.items() if results}
        motions = [done.motion for done in performances]
        report = summarise(clips, errors_of_successes=False, motions=motions, references=self.motions)
        return report | ({"interactions": by_action} if by_action else {})


def evaluate_trackers(
    method: Estimation, recordings: Sequence[TrackedLog], hands: bool, trackers: bool = False
) -> Report:
    """Scores real recordings by their trackers, which the method is shown only with `trackers`."""
    began, clips = time.perf_counter(), []
    heads = [each.head if trackers else replace(each.head, trackers=None) for each in recordings]
    performances = method.run([head if hands else replace(head, hands=None) for head in heads])
    speed = {"frames_per_second": sum(map(len, heads)) / (time.perf_counter() - began)}
    for head, (_, _, feet), done in zip(heads, recordings, performances, strict=True):
        figures = score(done.motion, done.assist, done.reset_frames, head=head) | done.effort
        by_feet = {"foot_error_mm": metrics.foot_error_mm(done.motion, feet), "lift": metrics.lift(done.motion, feet)}
        clips.append({"name": head.name} | by_feet | figures)
    return summarise(clips, errors_of_successes=False, motions=[done.motion for done in performances]) | speed


def row(name: str, report: Report) -> Report:
    """A report as one line of the table of ablations."""
    return {"method": name} | {key: value for key, value in report.items() if key not in ("clips", "frames_per_second")}


def _spells(frames: int, random: np.random.Generator) -> np.ndarray:
    """For each hand, uniform numbers that each last from half a second to one and a half."""
    count = frames // (FPS // 2) + 1
    lengths = random.integers(FPS // 2, 3 * FPS // 2, (2, count), endpoint=True)
    return np.stack([np.repeat(random.random(count), each)[:frames] for each in lengths], axis=1)


def _hung(angles: np.ndarray, head: HeadTrack, truth: Motion) -> Motion:
    """One pose, facing the way that the head does, with its eyes on the track."""
    facing = rotations.about(rotations.Z, rotations.heading(head.world_from_head))
    qpos = np.concatenate([np.zeros((len(head), 3)), facing, np.tile(angles, (len(head), 1))], axis=1)
    qpos[:, :3] = head.position / head.scale - kinematics.eyes(kinematics.forward(qpos))
    return replace(truth, qpos=qpos)


def _first_or_changing(scene: Scene) -> Scene:
    """A method is told where the objects are at the first frame, unless some come and go."""
    return scene if np.ptp(scene.kind, axis=0).any() else scene.at(0)
