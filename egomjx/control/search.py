"""Rewind and search: where the body strays from its reference, go back and try other actions.

It is a beam search over smooth noise on the PD targets. The winner's own records take the place of those that were
rewound, and the simulation goes on from its carry, so the result is one unbroken simulation.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int, PyTree

from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.action import imbalance
from egomjx.control.closed_loop import CHUNK, ClosedLoop, progress
from egomjx.control.goal import joint_distance
from egomjx.control.observation import MAIN_HINGES
from egomjx.control.tracking import Frame, Record
from egomjx.motion.library import Library

STRAY = 0.12  # m, of the head or of the joints in the mean. A stumble that is caught this early is cheap to mend.
RECOVERED = 0.3  # m. A search that ends nearer than this, with no reset, has succeeded.
BEYOND = 30  # Frames that a search goes on for after the chunk that strayed, to see that the body has recovered.

STEP = 5  # Frames from one selection to the next.
BATCH = 16  # Copies in one compiled call. A wider beam is several calls.
SURVIVORS = 4  # One copy in this many is kept at each selection.

NOISE = 0.1  # rad, on each hinge that matters to balance: what the policy explored with in training.
PERSISTENCE = 0.5  # The correlation of the noise from one step to the next.
DISCOUNT = 0.7  # Of a copy's cost at each step.
RESET_COST = 1e3  # m², so that any copy that stays up is better than one that does not.

# Each clip's budget, in simulated frames. It bounds the time that is spent on a reference that cannot be followed.
SAVINGS = 30_000  # What it starts with, and the most that it can hold.
INCOME = 4  # For each frame of the clip.


class Attempt(NamedTuple):
    rewind: int
    """Frames before the chunk that strayed."""

    copies: int
    assist: bool


ATTEMPTS = (Attempt(30, 16, assist=False), Attempt(75, 64, assist=False), Attempt(45, 32, assist=True))
"""In order, until one succeeds. While the budget is spent there is only the one with assist, and with one copy."""

INSTEAD_OF_ASSIST = Attempt(120, 128, assist=False)
UNASSISTED_SAVINGS = 90_000  # Where no assist is allowed, the only other way out is a reset.

_HELD = INSTEAD_OF_ASSIST.rewind + CHUNK


class Segment(NamedTuple):
    """Some frames of one humanoid's simulation."""

    records: Record

    carry: PyTree
    """After the last of them."""

    searched: bool = False

    @property
    def frames(self) -> int:
        return len(self.records.fell)


class Lineage(NamedTuple):
    """One copy's way through a search."""

    segments: list[Segment]
    resets: int

    stray: float
    """At its end."""


@dataclass(eq=False)
class Rollout:
    """One clip, as far as it has been simulated."""

    rows: range
    """Its frames in the library."""

    random: np.random.Generator

    carry: PyTree
    """Before `recent`."""

    recent: list[Segment] = field(default_factory=list)
    """What may still be rewound."""

    settled: list[PyTree] = field(default_factory=list)
    """The digests of what may not."""

    time: int = 0
    budget: int = SAVINGS

    searched: int = 0
    """Settled frames that a search chose."""

    tried: int = 0
    """Frames that searches simulated, counting every copy."""

    def rows_at(self, time: Int[np.ndarray, "..."] | int) -> Int[np.ndarray, "..."]:
        """The last is repeated, as a chunk may go past the end."""
        return np.minimum(self.rows[0] + np.asarray(time), self.rows[-1])

    def rewound(self, frames: int) -> tuple[int, int, PyTree]:
        """How many of the recent segments lie at least so far back, with the time and the carry after them."""
        count, time = len(self.recent), self.time
        while count and time > self.time - frames:
            count -= 1
            time -= self.recent[count].frames
        return count, time, self.recent[count - 1].carry if count else self.carry

    def extend(self, segments: Iterable[Segment]) -> None:
        for segment in segments:
            self.recent.append(segment)
            self.time += segment.frames

    def result(self) -> PyTree:
        """The digests as one. The last may have gone past the clip's end."""
        return _member(_joined(self.settled, axis=0), slice(len(self.rows)))


@dataclass(frozen=True)
class Search:
    """Performs a library's clips in a tracking loop. Each has its own clock and noise, so none affects another."""

    loop: ClosedLoop
    library: Library

    frame_at: Callable[[Int[np.ndarray, "time batch"]], Frame]
    """From the library's rows."""

    digest: Callable[[Record], PyTree]
    """What is kept of the records that can no longer be rewound."""

    assist: bool
    """Whether there may be any."""

    always_assisted: bool
    """For a policy that never learned to do without. Any other gets it only where a search without it has failed."""

    @property
    def _savings(self) -> int:
        return SAVINGS if self.assist else UNASSISTED_SAVINGS

    def run(self, lanes: int, seed: int) -> list[Rollout]:
        """Each clip's, with everything settled."""
        firsts, lasts = self.library.first, self.library.last
        # A clip's first frame resets it, so any carry will do before that.
        blank = _member(self.loop.reset(jax.tree.map(lambda x: x[0], self.frame_at(np.zeros((1, lanes), int)))), 0)
        rollouts = [
            Rollout(range(first, last + 1), np.random.default_rng(seed % 2**64), blank, budget=self._savings)
            for first, last in zip(firsts, lasts, strict=True)
        ]
        waiting = sorted(rollouts, key=lambda rollout: -len(rollout.rows))
        with progress(len(self.library.clip)) as report:
            while waiting:
                self._advance(waiting[:lanes], lanes)
                waiting = [rollout for rollout in waiting if rollout.time < len(rollout.rows)]
                report(sum(rollout.time for rollout in rollouts))
        return rollouts

    def _advance(self, active: Sequence[Rollout], lanes: int) -> None:
        """Each by a chunk, or by more if it strays."""
        filled = [*active, *[active[0]] * (lanes - len(active))]  # Idle lanes keep the compiled shape.
        rows = np.stack([rollout.rows_at(rollout.time + np.arange(CHUNK)) for rollout in filled], axis=1)
        carry = jax.tree.map(lambda *lanes: np.stack(lanes), *(rollout.rewound(0)[2] for rollout in filled))
        carry, records = self._simulated(carry, rows, self.always_assisted)
        gap = _stray(kinematics.forward(records.qpos).joints, self.library.frames.joints[rows])
        strayed = records.fell | (gap > STRAY)
        for lane, rollout in enumerate(active):
            left = len(rollout.rows) - rollout.time
            rollout.extend([Segment(_member(records, (slice(None), lane)), _member(carry, lane))])
            rollout.budget = min(rollout.budget + INCOME * CHUNK, self._savings)
            if strayed[:left, lane].any():
                self._recover(rollout)
            self._settle(rollout, rollout.rewound(_HELD if rollout.time < len(rollout.rows) else 0)[0])

    def _recover(self, rollout: Rollout) -> None:
        """Replaces the last frames by the first attempt that succeeds, or else by the one that comes nearest."""
        end, found = min(rollout.time + BEYOND, len(rollout.rows)), []
        for attempt in (INSTEAD_OF_ASSIST if each.assist and not self.assist else each for each in ATTEMPTS):
            allowed = not self.always_assisted if attempt.assist else rollout.budget > 0
            if not allowed:
                continue
            count, time, carry = rollout.rewound(CHUNK + attempt.rewind)
            copies = attempt.copies if rollout.budget > 0 else 1
            lineage = self._beam(rollout, range(time, end), carry, copies, attempt.assist or self.always_assisted)
            resets = lineage.resets + sum(segment.records.fell.sum() for segment in rollout.recent[:count])
            found.append(((resets, lineage.stray), count, time, lineage))
            if not lineage.resets and lineage.stray < RECOVERED:
                break
        if found:
            _, count, rollout.time, lineage = min(found, key=lambda each: each[0])
            del rollout.recent[count:]
            rollout.extend(lineage.segments)

    def _beam(self, rollout: Rollout, times: range, start: PyTree, copies: int, assist: bool) -> Lineage:
        carry = jax.tree.map(lambda x: np.repeat(x[None], copies, axis=0), start)
        noise = np.zeros((copies, len(skeleton.HINGES)), np.float32)
        cost, resets, parents, steps = np.zeros(copies), np.zeros(copies, int), np.arange(copies), []
        kept = max(copies // SURVIVORS, 1)
        for time in times[::STEP]:
            before, noise = noise[parents], PERSISTENCE * noise[parents]
            noise[:, MAIN_HINGES] += rollout.random.normal(0, NOISE, (copies, len(MAIN_HINGES)))
            # One child of each survivor is left to the policy, and so are all at the end, where the policy takes over.
            noise[: kept if time + STEP < times.stop else copies] = 0
            ramp = np.linspace(before, noise, STEP + 1, dtype=np.float32)[1:]
            rows = np.repeat(rollout.rows_at(time + np.arange(STEP))[:, None], copies, axis=1)
            carry, records = self._in_batches(_member(carry, parents), rows, assist, ramp)
            steps.append((parents, records, carry))

            stray, error = self._errors(carry, int(rollout.rows_at(time + STEP)))
            resets = resets[parents] + records.fell[: times.stop - time].sum(axis=0)
            cost = DISCOUNT * cost[parents] + error
            parents = np.resize(np.argsort(cost + RESET_COST * resets, kind="stable")[:kept], copies)
        rollout.tried += (spent := copies * STEP * len(steps))
        rollout.budget -= spent

        segments, copy = [], (best := parents[0])
        for parents, records, carry in reversed(steps):
            segments.append(Segment(_member(records, (slice(None), copy)), _member(carry, copy), searched=True))
            copy = parents[copy]
        return Lineage(segments[::-1], int(resets[best]), float(stray[best]))

    def _errors(self, carry: PyTree, row: int) -> tuple[Float[np.ndarray, " copies"], Float[np.ndarray, " copies"]]:
        """How far each copy has strayed, and its cost in m². Both are infinite for one that has diverged."""
        with np.errstate(all="ignore"):
            body, goal = Snapshot.of(carry[0].qpos, carry[0].qvel), self.library.at(np.array(row))
            head = np.linalg.norm((body.joints - goal.joints)[:, skeleton.HEAD], axis=-1)
            cost = head**2 + joint_distance(body.joints, goal.joints) ** 2 + imbalance(body, goal) ** 2
            return np.nan_to_num(_stray(body.joints, goal.joints), nan=np.inf), np.nan_to_num(cost, nan=RESET_COST)

    def _in_batches(self, carry: PyTree, rows: np.ndarray, assist: bool, noise: np.ndarray) -> tuple[PyTree, Record]:
        batches = [slice(first, first + BATCH) for first in range(0, rows.shape[1], BATCH)]
        done = [self._simulated(_member(carry, own), rows[:, own], assist, noise[:, own]) for own in batches]
        carries, records = zip(*done, strict=True)
        return _joined(carries, axis=0), _joined(records, axis=1)

    def _simulated(
        self, carry: PyTree, rows: np.ndarray, assist: bool, noise: np.ndarray | None = None
    ) -> tuple[PyTree, Record]:
        frames = self.frame_at(rows)._replace(allowance=np.full(rows.shape, assist, np.float32), noise=noise)
        return jax.tree.map(np.asarray, self.loop.advance(carry, frames, len(rows)))

    def _settle(self, rollout: Rollout, count: int) -> None:
        time = rollout.time - sum(segment.frames for segment in rollout.recent)
        for segment in rollout.recent[:count]:
            rollout.settled.append(self.digest(segment.records))
            rollout.searched += segment.searched * min(segment.frames, len(rollout.rows) - time)
            rollout.carry, time = segment.carry, time + segment.frames
        del rollout.recent[:count]


def _stray(joints: Float[np.ndarray, "... 24 3"], goal: Float[np.ndarray, "... 24 3"]) -> Float[np.ndarray, "..."]:
    return np.maximum(np.linalg.norm((joints - goal)[..., skeleton.HEAD, :], axis=-1), joint_distance(joints, goal))


def _member(tree: PyTree, index: Any) -> PyTree:
    """A copy, as a view would keep the whole batch alive."""
    return jax.tree.map(lambda x: np.array(np.asarray(x)[index]), tree)


def _joined(trees: Sequence[PyTree], axis: int) -> PyTree:
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis), *trees)
