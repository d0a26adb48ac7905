"""Estimation from the real recordings in $EGOMJX_SAMPLES/video: its speed, its memory and how well it follows them.

python benchmarks/video.py SAMPLES [--methods plantrack egopose ...] [--out FOLDER]
python benchmarks/video.py SAMPLES --repeats 3
"""

import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
import tyro
from scipy.spatial.transform import Rotation

import egomjx
from egomjx import HeadOptions, HeadTrack, Result
from egomjx.api.estimate_flow import estimate_flow
from egomjx.cli.evaluate.video import Method
from egomjx.cli.shared import keep_compiled_programs
from egomjx.recordings.video import videos

RETURN = 214  # The frame of walk-loop.mp4 whose view its last frame shows again.


@contextmanager
def timed(costs: dict[str, np.ndarray], name: str) -> Iterator[None]:
    began = np.array([time.process_time(), time.perf_counter()])
    yield
    costs[name] = np.array([time.process_time(), time.perf_counter()]) - began


def bodies(path: Path, options: HeadOptions, methods: tuple[Method, ...], out: Path | None) -> Iterator[Result]:
    """Each method's speed counts decoding, tracking, the lens, its own reading, loading, compiling and simulating."""
    costs: dict[str, np.ndarray] = {}
    with timed(costs, "watch"):
        recording = videos.watch(path, options)
    with timed(costs, "flow"):
        flow = recording.flow()
    with timed(costs, "head"):
        head = recording.head()
    for method in methods:
        with timed(costs, "body"):
            result = egomjx.estimate(head) if method == "plantrack" else estimate_flow(flow, method)
        cpu, wall = len(flow) / (costs["watch"] + costs["head" if method == "plantrack" else "flow"] + costs["body"])
        resets, assist = result.report.get("resets", "no"), result.report.get("assist_force_n", 0)
        print(f"{path.name}, {method}: {cpu:.0f} frames a CPU-second, {wall:.0f} a second", end="; ")
        print(f"{resets} resets, assist {assist:.0f} N", end="; ")
        if out:
            egomjx.write(result.motion, out / f"{path.stem}-{method}.npz")
        yield result
    if path.stem.startswith("basketball"):
        print(f"its head track: {turning(head, path.parents[1])}")


def closure(result: Result) -> str:
    pelvis = result.motion.joints[:, 0, :2]
    length = np.linalg.norm(np.diff(pelvis[::15], axis=0), axis=1).sum()
    start, again = np.linalg.norm(pelvis[-1] - pelvis[[0, RETURN]], axis=1) / length
    return f"walks {length:.1f} m, ends {start:.0%} of that from its start and {again:.0%} from frame {RETURN}"


def turning(head: HeadTrack, samples: Path) -> str:
    log = np.loadtxt(samples / "head/basketball.tum")
    ours = Rotation.from_quat(head.world_from_head[np.round(30 * log[:, 0]).astype(int)], scalar_first=True)
    ours, theirs = ((turn[1:] * turn[:-1].inv()).as_rotvec() for turn in (ours, Rotation.from_quat(log[:, 4:])))
    yaw, whole = np.corrcoef(ours[:, 2], theirs[:, 2]), np.corrcoef(*np.linalg.norm([ours, theirs], axis=-1))
    return f"the rate of turn correlates at {yaw[0, 1]:.3f} about the vertical, and at {whole[0, 1]:.3f} in size"


def memory(path: Path, repeats: int) -> None:
    """The process's peak after reading the video, and after reading one that plays it several times over."""
    with tempfile.TemporaryDirectory() as folder:
        longer = Path(folder) / "longer.mp4"
        with av.open(path) as source, av.open(longer, "w") as target:
            stream, length = target.add_stream_from_template(source.streams.video[0]), source.streams.video[0].duration
            for repeat in range(repeats):
                source.seek(0)
                for packet in (packet for packet in source.demux(video=0) if packet.dts is not None):
                    packet.pts, packet.dts = packet.pts + repeat * length, packet.dts + repeat * length
                    packet.stream = stream
                    target.mux(packet)
        for each in (path, longer):
            frames = len(egomjx.read_head(each))
            print(f"{frames} frames: peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main(
    samples: Path, /, methods: tuple[Method, ...] = ("plantrack",), out: Path | None = None, repeats: int | None = None
) -> None:
    """Measures on walk-loop.mp4, which is 640×480, and on basketball-fisheye.mp4.

    Args:
        out: A folder to write the bodies to.
        repeats: Measure memory instead, on Linux, with the loop played so many times.
    """
    if repeats:
        memory(samples / "video/walk-loop.mp4", repeats)
        return
    keep_compiled_programs()
    for result in bodies(samples / "video/walk-loop.mp4", HeadOptions(), methods, out):
        print(closure(result))
    for result in bodies(samples / "video/basketball-fisheye.mp4", HeadOptions(fps=29.7), methods, out):
        print(turning(HeadTrack.of(result.motion), samples))


if __name__ == "__main__":
    tyro.cli(main)
