"""Where the floor is and how tall the wearer is, from the level that the eyes keep when they are upright."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import grey_closing, grey_opening, median_filter, uniform_filter1d

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.climbs import Flight, flights
from egomjx.recordings.levels.ground import Ground
from egomjx.recordings.levels.neck import Neck
from egomjx.recordings.poses import Findings, Poses

EYE_LEVEL = float(kinematics.eyes(kinematics.forward(kinematics.REST_QPOS))[2]) / skeleton.STATURE
"""The height of the eyes over the stature, standing bolt upright."""

HEIGHTS = (0.8, 2.4)  # m: the statures that can be given.
HUMAN_EYES = (1.0, 2.15)  # m above the floor: from a seated adult's to a very tall one's.
USUAL_EYES = (1.44, 1.8)  # m: those of nearly every adult.
WALKING = 0.6  # m/s

_ADULT_EYES = 1.3  # m. Lower eyes that never walk are taken for an adult's who sits or crouches.
_LYING = 0.7  # The upward part of the crown's direction, for a head that is tilted by 45°.
_JOGGING = 1.8  # m/s. From here on, how low the head is carried differs too much between people.
_SLOUCH = 0.01  # m below bolt upright, standing at ease.
_STRIDE_DIP = 0.025  # m more for each m/s, as strides lengthen.
_RUNNING = 3.5  # m/s, past which the dip grows no more.
_DEEPEST_WALK = 0.8  # m. Nobody walks this far below their own height, so the ground itself must be lower.
_DEEPEST_CROUCH = 0.4  # m, in which people still go about.
_LONG_STAY = 120 * FPS  # Frames. Nobody stays so long on a step or two.
_TALLEST_STAIR = 10.0  # m, as in a scene file.

_SEAT_DROPS = (0.25, 0.75)  # m from standing to sitting.
_DIP, _MOMENT = 2 * FPS, 5 * FPS  # Frames, which outlast a squat and the lifting of a headset.
_LEANING = 0.7  # m across which a seated head can move without sinking.
_LEAST_STEP = 0.09  # m. Heels and tiptoe raise the eyes by less.
_STEADY = 0.04  # m, within which the level holds in walking on one floor.


class Stance(NamedTuple):
    floor: Float[np.ndarray, "frame"] | float
    """Its level in the track's world. It varies only where the ground was found not to be flat."""

    height: float


def find_stance(
    head: Poses, findings: Findings, height: float | None, floor: float | None, stated_floor: float | None
) -> Stance:
    """Fills in whichever of the height and the floor was not given. `head` is at 30 frames a second with Z up."""
    levels, speed = upright_levels(head)
    walking = speed > WALKING
    climbs = flights(Neck.of(head.position, head.world_from_device)) if len(levels) >= FPS else []
    stairs = [flight for flight in climbs if flight.certain and not _is_a_crouch(flight, levels)]
    lifted = _lifted(stairs, len(levels))
    rest = (levels - lifted)[walking]
    if floor is None and len(rest) > FPS and np.ptp(np.quantile(rest, [0.02, 0.98])) > _DEEPEST_WALK:
        return _on_uneven_ground(levels, walking, height, findings)
    origin = floor if floor is not None else stated_floor or 0.0
    expected = origin + (height or skeleton.STATURE) * EYE_LEVEL
    usual = _unlifted(levels, walking & (speed < _JOGGING), origin)
    eyes = _downstairs(_before_a_step(usual, levels, walking & (speed < _JOGGING), climbs), levels, stairs)
    if not height and HUMAN_EYES[0] < eyes - origin < USUAL_EYES[0] < usual - origin < USUAL_EYES[1]:
        # An adult on bent knees is likelier than a child who goes up steps.
        eyes = eyes if lifted.min() < -_LEAST_STEP else usual
    if height and np.sum(as_tall := np.abs(levels - expected + _STEADY / 2) < _STEADY) > FPS / 2:
        eyes = float(np.median(levels[as_tall])) if _LEAST_STEP < eyes - expected < _DEEPEST_WALK else eyes
    # A device finds its floor where it is switched on, which may be upstairs.
    down = lifted[0] - lifted.min()
    down = down if abs(eyes + down - expected) < min(abs(eyes - expected), _DEEPEST_WALK / 2) else 0.0
    if floor is None and stated_floor is None and _lies_over_zero(head):
        findings.notes.append("The floor is taken to be at 0, as the wearer lies or crawls just above that (--floor).")
        floor = 0.0
    if floor is None:
        deepest = np.inf if down or stairs else float(np.quantile(head.position[:, 2], 0.02))
        hint = "" if _walks(head, levels, walking, eyes) else " Give --seated if they sit."
        floor = _guess_floor(eyes + down, head.position[:, 2].max(), deepest, height, stated_floor, hint, findings)
    if down:
        findings.notes.append(f"The wearer goes {down:.2f} m down stairs, so the floor is put that much lower.")
    stance = _stance(head, levels, walking, eyes, floor - down, height, findings)
    return _without_storeys(head, stance, findings) if stairs else stance


def _stance(
    head: Poses,
    levels: np.ndarray,
    walking: np.ndarray,
    eyes: float,
    floor: float,
    height: float | None,
    findings: Findings,
) -> Stance:
    """Checks the floor against the level of the upright eyes, and takes the height from the two."""
    check_floor(head, eyes, floor, findings)
    if height is not None:
        if eyes - floor > height * EYE_LEVEL + 0.05:
            gap = eyes - floor - height * EYE_LEVEL
            findings.notes.append(
                f"The eyes are {gap:.2f} m too high for the feet to reach; check --height and --floor."
            )
        return Stance(floor, height)
    walks = _walks(head, levels, walking, eyes)
    if eyes - floor < (HEIGHTS[0] if walks else _ADULT_EYES):
        findings.notes.append(
            f"The eyes stay under {eyes - floor:.2f} m, so the wearer is taken to sit (--seated) or crouch, "
            f"and to be {skeleton.STATURE:.2f} m tall (--height)."
        )
        return Stance(floor, skeleton.STATURE)
    height = (eyes - floor) / EYE_LEVEL
    if not np.isclose(height, skeleton.STATURE, rtol=1e-9):  # Otherwise the floor came from this very height.
        # The allowances for a stride and a nod are guesses, and cannot raise the eyes over where they ever were.
        # The highest are those of someone who stands at ease: a body sized to be bolt upright there could not follow.
        height = min(height, (float(head.position[:, 2].max()) - floor + _SLOUCH) / EYE_LEVEL)
        findings.notes.append(f"The wearer is taken to be {height:.2f} m tall, from the level of the eyes (--height).")
    if eyes - floor < USUAL_EYES[0] and not walks:
        findings.notes.append("The head is low and stays in one place, so the wearer may be seated (--seated).")
    return Stance(floor, height)


def check_floor(head: Poses, eyes: float, floor: float, findings: Findings) -> None:
    """Raises InputError if no wearer with their `eyes` at this level could be on it."""
    if eyes - floor > HEIGHTS[1] * EYE_LEVEL or np.quantile(head.position[:, 2], 0.02) < floor:
        low, high = np.quantile(head.position[:, 2] - floor, [0.02, 0.98])
        cause = f"the head would be from {low:.2f} to {high:.2f} m above a floor at {floor:.2f} m"
        raise findings.error(cause, "Check --floor, which is in metres, and --up and --length-unit.")


def _walks(head: Poses, levels: np.ndarray, walking: np.ndarray, eyes: float) -> bool:
    """Whether the head goes about at this level: briskly, or further than anyone can lean from a seat."""
    places = Neck.of(head.position, head.world_from_device).place[levels > eyes - _STEADY]
    widths = (np.ptp((places * way).real) for way in np.exp(1j * np.pi * np.arange(8) / 8) if len(places))
    return bool(np.sum(walking & (levels > eyes - 0.1)) > FPS / 2 or max(widths, default=0) > _LEANING)


def upright_levels(head: Poses) -> tuple[Float[np.ndarray, "frame"], Float[np.ndarray, "frame"]]:
    """Where the eyes would be if the wearer straightened up from an ordinary stance or walk, and the speed."""
    nod = rotations.rotate(head.world_from_device, skeleton.EYES)[:, 2] - skeleton.EYES[2]
    steps = np.diff(head.position[:, :2], axis=0, append=head.position[-1:, :2])
    speed = FPS * np.linalg.norm(uniform_filter1d(steps, FPS, axis=0), axis=1)
    # A jump is in the air for under 0.7 s, so the median of twice that passes over it.
    level = median_filter(head.position[:, 2] - nod, size=min(43, len(nod)), mode="mirror")
    return level + _SLOUCH + _STRIDE_DIP * np.minimum(speed, _RUNNING), speed


def standing_level(levels: Float[np.ndarray, "frame"], walking: Bool[np.ndarray, "frame"]) -> float:
    """The highest level that is held for long, unless that is a seat's."""
    usual = _highest_held(levels, max(FPS // 2, len(levels) // 50))
    brief = _highest_held(levels, FPS)
    walks_there = np.sum(walking & (np.abs(levels - usual) < 0.1)) > FPS
    return brief if not walks_there and _SEAT_DROPS[0] < brief - usual < _SEAT_DROPS[1] else usual


def without_rises(levels: Float[np.ndarray, "frame"], frames: int) -> Float[np.ndarray, "frame"]:
    """The level that a head keeps to, without its dips and without any rise that is over within so many frames."""
    return grey_opening(grey_closing(levels, _DIP + 1, mode="nearest"), frames + 1, mode="nearest")


def _unlifted(levels: Float[np.ndarray, "frame"], walking: Bool[np.ndarray, "frame"], origin: float) -> float:
    """The standing level. Eyes at an adult's level that go higher than nearly anyone's for a moment were lifted."""
    kept = levels - without_rises(levels, _MOMENT) < _STEADY
    highest, lasting = standing_level(levels, walking), standing_level(levels[kept], walking[kept])
    lifted = lasting > origin + USUAL_EYES[0] and highest > max(origin + USUAL_EYES[1], lasting + _LEAST_STEP)
    return lasting if lifted and highest - origin < HEIGHTS[1] else highest


def _before_a_step(eyes: float, levels: np.ndarray, walking: np.ndarray, climbs: list[Flight]) -> float:
    """Whoever starts by walking steadily at a lower level, and then steps up, started on the floor."""
    first = float(np.median(levels[: FPS // 2]))
    on_floor = walking & (np.abs(levels - first) < _STEADY)
    steps_up = any(climb.rise > 0 and abs(np.median(levels[climb.foot]) - first) < _LEAST_STEP for climb in climbs)
    if steps_up and _LEAST_STEP < eyes - first < _DEEPEST_WALK and on_floor.sum() > FPS // 2:
        return float(np.median(levels[on_floor]))
    return eyes


def _is_a_crouch(flight: Flight, levels: Float[np.ndarray, "frame"]) -> bool:
    """In an evening's play, some rise from bent knees will look like steps. Nearly all of it is at their top."""
    top = np.median(levels[flight.foot]) + abs(flight.rise)
    at_top = np.abs(levels - top) < _LEAST_STEP
    return bool(abs(flight.rise) < _DEEPEST_CROUCH and at_top.sum() > max(_LONG_STAY, 0.8 * len(levels)))


def _lifted(stairs: list[Flight], frames: int) -> Float[np.ndarray, "frame"]:
    """How far the flights have taken the wearer up since the start."""
    climb = np.zeros(frames)
    for flight in stairs:
        climb[flight.frames] = flight.rise / (flight.frames.stop - flight.frames.start)
    return np.cumsum(climb)


def _downstairs(eyes: float, levels: Float[np.ndarray, "frame"], stairs: list[Flight]) -> float:
    """The eyes' level at the foot of the flights that lead up to this one."""
    feet = [(float(np.median(levels[flight.foot])), abs(flight.rise)) for flight in stairs]
    for foot, rise in sorted(feet, reverse=True):
        if foot < eyes - _LEAST_STEP and (foot + rise > eyes - 2 * _LEAST_STEP or rise > _DEEPEST_WALK):
            eyes = foot
    return eyes


def _without_storeys(head: Poses, stance: Stance, findings: Findings) -> Stance:
    """Steps stand on the floor, so the climb is taken out of a track that would have to go under them."""
    scale, eyes = stance.height / skeleton.STATURE, head.position - stance.floor * rotations.Z
    ground = Ground.of(Neck.of(eyes / scale, head.world_from_device))
    rise = float(ground.level.max() * scale)
    if rise < _TALLEST_STAIR and not ground.has_storeys():
        return stance
    why = "passes over itself" if rise < _TALLEST_STAIR else f"climbs more than {_TALLEST_STAIR:g} m"
    findings.notes.append(f"The path {why}, which steps cannot carry, so {rise:.1f} m of stairs were flattened.")
    return stance._replace(floor=stance.floor + ground.level * scale)


def _highest_held(levels: Float[np.ndarray, "frame"], frames: int) -> float:
    """The middle of the highest band in which the head spends so many frames."""
    top = np.sort(levels)[-min(frames, len(levels))]
    return float(np.median(levels[np.abs(levels - top) < 0.05]))


def _lies_over_zero(head: Poses) -> bool:
    height, crown = head.position[:, 2], rotations.rotate(head.world_from_device, rotations.Z)[:, 2]
    return bool(0.03 < height.min() <= height.max() < HUMAN_EYES[0] and np.mean(crown < _LYING) > 0.5)


def _guess_floor(
    eyes: float, top: float, deepest: float, height: float | None, stated: float | None, hint: str, findings: Findings
) -> float:
    """No floor is above the `deepest` that the eyes go, and no note puts them over their `top`."""
    if stated is not None:
        if HEIGHTS[0] / 2 < eyes - stated < HUMAN_EYES[1] and stated <= deepest:
            findings.notes.append(f"The floor is at {stated:.3f} m, as the file's header says (--floor).")
            return stated
        findings.notes.append(f"Ignored the header's floor, which is {eyes - stated:.2f} m below the eyes.")
    # With a known height, 0 must be about where the feet are. People slouch more readily than they stretch.
    lowest, highest = HUMAN_EYES if height is None else (height * EYE_LEVEL - 0.12, height * EYE_LEVEL + 0.03)
    if lowest < eyes < highest and deepest >= 0:
        level = min(eyes, top)
        findings.notes.append(f"The floor is taken to be at 0, as the eyes are {level:.2f} m above that (--floor).")
        return 0.0
    floor = eyes - (height or skeleton.STATURE) * EYE_LEVEL
    wearer = f"{height:.2f} m tall" if height else f"of an assumed {skeleton.STATURE:.2f} m (--height)"
    findings.notes.append(
        f"The floor is taken to be at {floor:.2f} m (--floor), under an upright wearer {wearer}.{hint}"
    )
    return floor


def _on_uneven_ground(levels: np.ndarray, walking: np.ndarray, height: float | None, findings: Findings) -> Stance:
    """The simulated floor is flat, so slopes, and any stairs among them, are taken out of the track."""
    frames = np.arange(len(levels))
    eyes = uniform_filter1d(np.interp(frames, frames[walking], levels[walking]), FPS, mode="nearest")
    eyes = np.maximum(eyes, levels)  # Stairs can be climbed more slowly than a walk.
    wearer = "" if height else f", under a wearer of an assumed {skeleton.STATURE:.2f} m (--height)"
    findings.notes.append(f"The ground rises and falls by {np.ptp(eyes):.1f} m and was flattened (--floor){wearer}.")
    height = height or skeleton.STATURE
    return Stance(eyes - height * EYE_LEVEL, height)
