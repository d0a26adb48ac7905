"""The feet at every frame: planted, rolling over heel and toe, or swinging; and where they press on the floor."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.body import legs, rotations, skeleton
from egomjx.generated.curves import ease, through
from egomjx.generated.footsteps import NARROWEST, SIDES, Footprint, Plan, Step
from egomjx.generated.style import Style

_SOLE = skeleton.SHAPES[legs.ANKLES[0]]
HEEL = _SOLE.position - _SOLE.size * [1, 0, 1]
"""The middle of the sole's back edge, from the ankle."""

BALL = skeleton.OFFSETS[legs.TOES[0]]
"""The toe joint, from the ankle."""

MIDFOOT = 0.045  # m ahead of the ankle, where a standing person's weight falls.
TIPTOE = 0.17  # m ahead of the ankle, where it falls once the heel is up.
FULL_STEP = 0.55  # m. From this length on, the weight rolls all the way from heel to toe.
STEEPEST_PUSH = 1.2  # rad of heel rise, just short of the toes' range.
PUSH_POWER = 1.7  # Over 1, so that the heel starts to rise slowly and the knee bends without a pause.
WEIGHT_TRANSFER = 0.35  # s, between standing on both feet and on one.
TOE_FIRST = 0.35  # rad of heel rise with which a foot lands from a step down.
CLIMB_DELAY = 1.6  # The power of a swing's phase that holds a foot back until it has risen to the step.


@dataclass(frozen=True, eq=False)
class Feet:
    """Axes of length 2 are left, then right."""

    ankles: Float[np.ndarray, "time 2 3"]
    world_from_foot: Float[np.ndarray, "time 2 4"]

    yaw: Float[np.ndarray, "time 2"]
    """Not wrapped, so it can be averaged."""

    toe_bend: Float[np.ndarray, "time 2"]
    """Upwards."""

    pressure: Float[np.ndarray, "time 2"]
    """The x and y of the centre of pressure, or zero-moment point."""

    ground: Float[np.ndarray, "time"]
    """The height of the centre of pressure."""

    load: Float[np.ndarray, "time"]
    """From 1 with all the weight on the left foot to -1 with all on the right."""

    @classmethod
    def of(cls, plan: Plan, style: Style, sway: Float[np.ndarray, "time"]) -> "Feet":
        """`sway` is the `load` to take while standing."""
        tracks = [_track(plan, foot, style, len(sway)) for foot in range(2)]
        x, y, yaw, level, lift, heel_up, toes_up = np.stack(tracks, axis=-1)
        # Each roll moves the ankle about its own pivot. They overlap only in the air, which keeps the swing smooth.
        roll = sum(
            pivot - rotations.rotate(rotations.about(rotations.Y, pitch), pivot)
            for pivot, pitch in ((BALL, heel_up), (HEEL, -toes_up))
        )
        world_from_print = rotations.about(rotations.Z, yaw)
        ankles = np.stack([x, y, level + lift - HEEL[2]], axis=-1) + rotations.rotate(world_from_print, roll)
        world_from_foot = rotations.multiply(world_from_print, rotations.about(rotations.Y, heel_up - toes_up))

        load, standing, *ahead = _weight(plan.steps, len(sway))
        load = load + standing * sway
        places = x + 1j * y + np.stack(ahead, axis=-1) * np.exp(1j * yaw)
        pressure = np.sum(places * (1 + load[:, None] * SIDES) / 2, axis=-1)
        ground = np.sum(level * (1 + load[:, None] * SIDES) / 2, axis=-1)
        return cls(ankles, world_from_foot, yaw, heel_up, np.stack([pressure.real, pressure.imag], -1), ground, load)


def _vigour(length: float) -> float:
    """From 0 for a flat-footed shuffle or a backward step to 1 for a full stride."""
    return min(max((length - 0.15) / (FULL_STEP - 0.15), 0.0), 1.0)


def _track(plan: Plan, foot: int, style: Style, frames: int) -> Float[np.ndarray, "7 time"]:
    """One foot's x, y, yaw and level as if it were flat, its lift, and its pitches about the ball and the heel."""
    prints: list[tuple[float, Footprint]] = [(-1, plan.stance[foot])]
    swings: list[tuple[float, float, complex]] = [(-1, 0, 0)]
    pushes, strikes = [(-1.0, 0.0)], [(-1.0, 0.0)]
    for index, step in enumerate(plan.steps):
        if step.foot != foot:
            continue
        swing, trail, lead = step.land - step.lift, max(-step.lead(step.start), 0), max(step.lead(step.end), 0)
        prints += [(step.lift, step.start), (step.land, step.end)]
        count, detour = len(swings) // 2, _detour(step)
        swings += [(step.lift, count, detour), (step.land, count + 1, detour)]
        # In a stride the heel rises before the other foot lands, which lengthens the trailing leg.
        other_landed = max(plan.steps[index - 1].land if index else 0, step.lift - 0.2)
        heel_off = other_landed - 0.33 * swing * _vigour(trail) ** 2
        push = min(0.12 + 1.8 * trail, STEEPEST_PUSH)
        if (drop := step.start.height - step.support.height) > 0:
            # No ankle bends far enough to lower the body down a step with the heel on the ground.
            heel_off, push = plan.steps[index - 1].lift, min(0.55 + 2 * drop, STEEPEST_PUSH)
        pushes += [(heel_off, 0), (step.lift + 0.12 * swing, push ** (1 / PUSH_POWER))]
        if step.rise < 0:
            pushes += [(step.land - 0.1, TOE_FIRST ** (1 / PUSH_POWER)), (step.land + 0.22, 0)]
        else:
            pushes += [(step.land + 0.1 * swing, 0)]
        strike = 0 if step.rise else 0.55 * lead
        strikes += [(step.lift + 0.45 * swing, 0), (step.land - 0.045, strike), (step.land + 0.21 * swing, 0)]

    times, footprints = zip(*prints, strict=True)
    flat = through(frames, times, [(place.real, place.imag, yaw, level) for place, yaw, level in footprints])
    for step in plan.steps:
        if step.foot == foot and step.start.height != step.end.height:
            _climb(flat, step)
    x, y, yaw, level = flat.T
    times, counts, detours = zip(*swings, strict=True)
    phase, *aside = through(frames, times, np.stack([counts, np.real(detours), np.imag(detours)], -1), eased=False).T
    arc = np.sin(np.pi * (phase % 1))
    heel_up = through(frames, *zip(*pushes, strict=True)) ** PUSH_POWER
    toes_up = through(frames, *zip(*strikes, strict=True))
    # A power under 2 gets the foot clear of the floor before it gathers speed; one over 1 lands it softly.
    lift = style.clearance * arc**1.5
    return np.stack([x + aside[0] * arc**2, y + aside[1] * arc**2, yaw, level, lift, heel_up, toes_up])


def _climb(flat: Float[np.ndarray, "time 4"], step: Step) -> None:
    """Reshapes a swing between levels: up before it goes forwards, or forwards before it goes down."""
    phase = step.phase(len(flat))
    swinging = (phase > 0) & (phase < 1)
    low, high = sorted((step.start, step.end), key=lambda footprint: footprint.height)
    from_low = phase[swinging] if low is step.start else 1 - phase[swinging]
    across, up = ease(from_low**CLIMB_DELAY), ease(from_low / 0.7)
    place = low.place + across * (high.place - low.place)
    flat[swinging, 0], flat[swinging, 1] = place.real, place.imag
    flat[swinging, 3] = low.height + up * (high.height - low.height)


def _detour(step: Step) -> complex:
    """How far the middle of a swing must bow outwards to get round the supporting leg."""
    middle = (step.start.place + step.end.place) / 2
    outward = SIDES[step.foot] * 1j * np.exp(1j * (step.start.yaw + step.end.yaw + 2 * step.support.yaw) / 4)
    return max(NARROWEST + 0.01 - ((middle - step.support.place) / outward).real, 0) * outward


def _weight(steps: list[Step], frames: int) -> Float[np.ndarray, "4 time"]:
    """The load that the steps call for, how free it is to sway, and how far ahead of each ankle the weight falls."""
    loads = [(-1.0, 0.0, 1.0)]
    ahead = [[(-1.0, MIDFOOT)], [(-1.0, MIDFOOT)]]
    for index, step in enumerate(steps):
        since = step.lift - (steps[index - 1].land if index else -np.inf)
        until = (steps[index + 1].lift if index + 1 < len(steps) else np.inf) - step.land
        load, swing = -SIDES[step.foot], step.land - step.lift
        if since > 2 * WEIGHT_TRANSFER:
            loads.append((step.lift - WEIGHT_TRANSFER, 0, 1))
        else:
            # A striding walker falls onto the leading foot, which takes most of the weight early.
            loads.append((step.lift - since / 2, 0.65 * load * _vigour(-step.lead(step.start)), 0))
        loads += [(step.lift, load, 0), (step.land, load, 0)]
        if until > 2 * WEIGHT_TRANSFER:
            loads.append((step.land + WEIGHT_TRANSFER, 0, 1))

        # Before a long step, the weight rolls forward to the supporting foot's toes.
        front = TIPTOE if step.rise < 0 else MIDFOOT + 0.1 * _vigour(step.lead(step.end))
        ahead[1 - step.foot] += [(step.lift, MIDFOOT), (step.lift + 0.65 * swing, front)]
        ahead[1 - step.foot] += [(step.land + min(until, WEIGHT_TRANSFER) - 0.01, front)]
        if until > 2 * WEIGHT_TRANSFER:
            ahead[1 - step.foot] += [(step.land + 2 * WEIGHT_TRANSFER, MIDFOOT)]
        # After one, it arrives on the heel, unless the step was up or down.
        arrival = TIPTOE if step.rise < 0 else MIDFOOT - 0.09 * _vigour(step.lead(step.end)) * (step.rise == 0)
        ahead[step.foot] += [(step.land - 0.01, arrival)]
        ahead[step.foot] += [(step.land + min(until, WEIGHT_TRANSFER) - 0.01, MIDFOOT)]
    keys = np.array(loads)
    shares = through(frames, keys[:, 0], keys[:, 1:], eased=False).T
    return np.stack([*shares, *(through(frames, *zip(*foot, strict=True), eased=False) for foot in ahead)])
