"""From a file's frames to 30 clean ones a second: the leading rest pose, glitches, and resampling."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage
from scipy.interpolate import make_interp_spline

from egomjx.body import rotations
from egomjx.motion.capture import Capture
from egomjx.motion.motion import FPS
from egomjx.retarget.geometry import dot, length

CUTOFF = 10.0  # Hz. Little of a body's movement is faster; marker noise is.
LOBES = 3  # Of the Lanczos kernel.
SPLINE_DEGREE = 3

FLIP_SPEED = np.radians(2400)  # rad/s. A knee in a hard kick turns at about 1,600°/s.
FLIP_STEP = np.radians(20)  # rad. A smaller step is noise, however high the frame rate.
LEAP_SPEED, LEAP_STEP = 30.0, 0.25  # The same for the root, in lengths of the skeleton, which are about a metre.
FLIP_SECONDS = 0.5  # Two jumps this close together are one glitch: there and back.
FLIP_MARGIN = 0.05  # s on either side, in which a solver is already going astray.

LEAD_IN_STEP = np.radians(15)  # rad. Leaving an inserted pose turns some joint by more than this in one frame.
FROZEN_SECONDS, FROZEN_SPEED = 0.5, 0.3  # A brief, exact standstill next to this many skeleton lengths a second.
SETTLING_SECONDS = 0.1  # A filtered export smears the inserted pose over no more than this.


def _steps(turns: Float[np.ndarray, "time joint 4"]) -> Float[np.ndarray, "time-1 joint"]:
    return 2 * np.arccos(np.minimum(np.abs(dot(turns[1:], turns[:-1])), 1))


def cut(capture: Capture, frames: slice) -> Capture:
    translations = {joint: path[frames] for joint, path in capture.translations.items()}
    return replace(capture, parent_from_joint=capture.parent_from_joint[frames], translations=translations)


def filler_frames(capture: Capture) -> int:
    """How many frames at the start are no motion: an inserted pose, or copies made before the markers were seen."""
    start = cut(capture, slice(int(capture.fps) + 8))
    steps = _steps(start.parent_from_joint).max(axis=1, initial=0)
    held = int(np.argmax(np.append(steps, 1) > 1e-4))
    after = steps[held + 1 : held + 8 + int(3 * SETTLING_SECONDS * capture.fps)]
    if len(after) < 3:
        return 0
    if steps[held] > max(LEAD_IN_STEP, 4 * np.median(after)):
        return held + 1
    travel = length(np.diff(start.translations[0], axis=0)) * capture.fps
    frozen = 0 < held <= FROZEN_SECONDS * capture.fps and not travel[:held].any()
    return held + 1 if frozen and travel[held + 1] > FROZEN_SPEED * length(capture.rest).max() else 0


def without_filler(capture: Capture) -> Capture:
    """Drops a rest pose that was inserted at either end, and redraws the frames that ease out of a leading one."""
    leading, trailing = filler_frames(capture), filler_frames(cut(capture, slice(None, None, -1)))
    capture = cut(capture, slice(leading, len(capture) - trailing))
    if not leading or len(capture) < 4:
        return capture
    settling = int(SETTLING_SECONDS * capture.fps)
    turns = rotations.continuous(capture.parent_from_joint[: 3 * settling + 8])
    bends = length(np.diff(turns, 2, axis=0)).mean(axis=1)
    unsettled = np.flatnonzero(bends[:settling] > max(4 * np.median(bends), 1e-3))
    first = min(unsettled.max(initial=-1) + 1, (len(capture) - 2) // 2)

    def redrawn(signal: np.ndarray) -> np.ndarray:
        # Reflecting the good frames keeps both the clip's timing and its speed at the start.
        return np.pad(signal[first:], [(first, 0)] + [(0, 0)] * (signal.ndim - 1), "reflect", reflect_type="odd")

    return replace(
        capture,
        parent_from_joint=rotations.normalize(redrawn(rotations.continuous(capture.parent_from_joint))),
        translations={joint: redrawn(path) for joint, path in capture.translations.items()},
    )


def glitches(jumps: Bool[np.ndarray, "time-1"], fps: float, seconds: float = FLIP_SECONDS) -> Bool[np.ndarray, "time"]:
    """The frames to redraw, given the steps between frames that no body could make."""
    reach, margin = round(seconds * fps / 2), round(FLIP_MARGIN * fps)
    beside = np.pad(jumps, (reach + 1, reach)) | np.pad(jumps, (reach, reach + 1))
    closed = ndimage.minimum_filter1d(ndimage.maximum_filter1d(beside, 2 * reach + 1), 2 * reach + 1, mode="constant")
    return ndimage.maximum_filter1d(closed[reach : len(closed) - reach], 2 * margin + 1)


def bridged(signal: Float[np.ndarray, "time n"], bad: Bool[np.ndarray, "time"]) -> Float[np.ndarray, "time n"]:
    """Straight lines across the bad frames."""
    good = np.flatnonzero(~bad)
    if not len(good):
        return signal
    return np.stack([np.interp(np.arange(len(bad)), good, column[good]) for column in signal.T], axis=-1)


def without_flips(capture: Capture) -> Capture:
    """Bridges the moments at which a joint jumps, as it does when markers are swapped or lost."""
    turns = capture.parent_from_joint.copy()
    jumps = _steps(turns) > max(FLIP_SPEED / capture.fps, FLIP_STEP)
    for joint in np.flatnonzero(jumps.any(axis=0)):
        bad = glitches(jumps[:, joint], capture.fps)
        turns[~bad, joint] = rotations.continuous(turns[~bad, joint])
        turns[:, joint] = rotations.normalize(bridged(turns[:, joint], bad))
    root = capture.translations[0]
    jumps = length(np.diff(root, axis=0)) > length(capture.rest).max() * max(LEAP_SPEED / capture.fps, LEAP_STEP)
    root = bridged(root, glitches(jumps, capture.fps))
    return replace(capture, parent_from_joint=turns, translations=capture.translations | {0: root})


def frames_at_our_rate(frames: int, fps: float) -> int:
    # The hundredth of a frame forgives a frame time that was rounded in the file.
    return int((frames - 1) * FPS / fps + 0.01) + 1


def _resample(signal: Float[np.ndarray, "time ..."], fps: float, cutoff: float) -> Float[np.ndarray, "frame ..."]:
    frames = frames_at_our_rate(len(signal), fps)
    if fps < FPS:
        # Between distant samples the kernel turns a steady walk into a ripple, which a spline does not.
        spline = make_interp_spline(np.arange(len(signal)) / fps, signal, min(SPLINE_DEGREE, len(signal) - 1))
        signal, fps = spline(np.arange(frames) / FPS), FPS
    places = np.arange(frames) * fps / FPS
    width = max(fps / (2 * cutoff), 1)
    reach = int(LOBES * width) + 1
    taps = np.floor(places).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    distance = (taps - places[:, None]) / width
    weights = np.sinc(distance) * np.sinc(distance / LOBES) * (np.abs(distance) < LOBES)
    weights /= weights.sum(axis=1, keepdims=True)
    flat = np.pad(signal.reshape(len(signal), -1), [(reach, 2 * reach), (0, 0)], "reflect", reflect_type="odd")
    result = np.zeros((len(places), flat.shape[1]))
    for weight, tap in zip(weights.T, taps.T, strict=True):
        result += weight[:, None] * flat[tap + reach]
    return result.reshape(-1, *signal.shape[1:])


def resampled(capture: Capture, cutoff: float = CUTOFF) -> Capture:
    """At 30 frames a second from the same first instant, with nothing above `cutoff` Hz left to alias."""
    turns = _resample(rotations.continuous(capture.parent_from_joint), capture.fps, cutoff)
    translations = {joint: _resample(path, capture.fps, cutoff) for joint, path in capture.translations.items()}
    return replace(capture, parent_from_joint=rotations.normalize(turns), translations=translations, fps=FPS)
