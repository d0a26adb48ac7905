"""The time that `egomjx live` spends on each frame, and its memory, over a long session played as fast as it goes.

taskset -c 0 python benchmarks/live.py [--minutes M] [--delay FRAMES] [--avatar FILE]
"""

import resource
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import tyro

import egomjx
from egomjx import generated
from egomjx.body import rotations
from egomjx.cli.shared import keep_compiled_programs
from egomjx.estimation.stream import Body
from egomjx.export.avatar import character
from egomjx.live import osc, unity, vmc
from egomjx.live.fitting import Fitting
from egomjx.live.resampler import WAIT
from egomjx.live.room import Room
from egomjx.live.session import Session
from egomjx.live.udp import LOOPBACK, Address, Sender
from egomjx.live.wearing import Wearing
from egomjx.motion.motion import FPS

PACKETS = 3  # A frame, from a headset at 90 Hz.
HEAD = egomjx.HeadTrack.of(generated.demo(), hands=True, trackers=True)
assert HEAD.hands and HEAD.hands.world_from_wrist is not None and HEAD.trackers
KINDS = ("Hmd", "Con", "Con", "Tra", "Tra", "Tra")
PLACES = np.hstack([HEAD.position[:, None], HEAD.hands.position, HEAD.trackers.position])
TURNS = np.hstack([HEAD.world_from_head[:, None], HEAD.hands.world_from_wrist, HEAD.trackers.world_from_joint])
POSES = np.concatenate([unity.to_position(PLACES), unity.to_quaternion(rotations.continuous(TURNS))], axis=-1)
POSES[..., :3] += np.random.default_rng(0).normal(0, 1e-4, PLACES.shape)  # A foot that is exactly still counts as lost.


class TimedStream(egomjx.Stream):
    seconds = 0.0
    """That the last pose took."""

    def push(self, *pose: Any, **limbs: Any) -> Body | None:
        began = time.perf_counter()
        body = super().push(*pose, **limbs)
        TimedStream.seconds = time.perf_counter() - began
        return body


def packet(index: int) -> bytes:
    """The demo's head, hands, hip and feet, forwards and backwards in turn."""
    last = len(POSES) - 1
    place = last - abs(index / PACKETS % (2 * last) - last)
    frame = min(int(place), last - 1)
    pose = POSES[frame] + (place - frame) * (POSES[frame + 1] - POSES[frame])
    devices = [osc.pose(f"/VMC/Ext/{kind}/Pos", f"LHR-{at}", pose[at]) for at, kind in enumerate(KINDS)]
    return osc.bundles([*devices, osc.message("/VMC/Ext/T", "f", index / PACKETS / FPS)])[0]


def resident_mb() -> float:
    """Now, on Linux. Elsewhere it is the most so far."""
    if sys.platform == "linux":
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def play(frames: int, delay: int, sender: Sender, fitting: Fitting | None) -> tuple[Session, np.ndarray, list[float]]:
    """Each frame's seconds in the stream, in all, on the CPU, and on it afterwards; and the memory at each tenth."""
    reader, seconds, memory = vmc.Reader(), np.full((frames, 4), np.nan), []
    session = Session(
        lambda height: TimedStream(height, delay=delay),
        lambda avatar: sender.send(vmc.bones(avatar, fitting)),
        lambda remark: None,
        height=HEAD.height,
        wearing=Wearing(),
        room=Room(),
    )
    for frame in range(frames):
        indices = range(max(PACKETS * (frame - 1) + 1, 0), PACKETS * frame + 1)
        arrived = [(packet(index), index / PACKETS / FPS) for index in indices]
        began, cpu = time.perf_counter(), time.process_time()
        if session.step([reader.read(*each) for each in arrived], frame / FPS + WAIT + 0.002):
            spent, sent = time.perf_counter() - began, time.process_time()
            session.step([], frame / FPS + WAIT + 0.012)
            seconds[frame] = TimedStream.seconds, spent, sent - cpu, time.process_time() - sent
        if (frame + 1) % (frames // 10) == 0:
            memory.append(resident_mb())
    return session, seconds[np.isfinite(seconds[:, 0])], memory


def main(minutes: float = 60.0, delay: int = 6, avatar: Path | None = None) -> None:
    fitting = Fitting(character.read(avatar)) if avatar else None
    keep_compiled_programs()
    with Address(LOOPBACK, 0).open() as sink:
        sink.bind((LOOPBACK, 0))
        with closing(Sender(Address(*sink.getsockname()))) as sender:
            session, seconds, memory = play(max(round(minutes * 60 * FPS), 10), delay, sender, fitting)
    print(f"{len(seconds):,} poses, {session.tally.resets} resets, {session.tally.restarts} restarts")
    names = "the stream alone", "packets in to packets out", "that, in CPU time", "between two frames, in CPU time"
    for name, column in zip(names, seconds.T, strict=True):
        median, tail, worst = 1000 * np.quantile(column, [0.5, 0.99, 1])
        share = f"{tail * FPS / 1000:.0%} of a frame"
        print(f"{name}: median {median:.2f} ms, 99% under {tail:.2f} ms ({share}), worst {worst:.1f} ms")
    print(f"memory after each tenth: {', '.join(f'{each:.1f}' for each in memory)} MB")
    print(f"at the end it is {memory[-1] / memory[0]:.4f} times what it was after the first tenth")


if __name__ == "__main__":
    tyro.cli(main)
