"""From a device's poses in a log's axes to the eyes' in ours, with a note on each convention that was assumed."""

import numpy as np

from egomjx.body import rotations
from egomjx.recordings.conventions import axes, cues
from egomjx.recordings.conventions.evidence import Candidate, limbs_in_world, starts_at_first_camera, weigh
from egomjx.recordings.levels.floor import HUMAN_EYES
from egomjx.recordings.logs.log import PoseLog
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs.limbs import Limb

# Degrees between an axis and the motion's own up, past which gravity is unknown.
_LEVEL_START, _LEVEL_WORLD = 8.0, 20.0
_ROOM = 3.0  # m. Within this, a head that is held askew tilts the motion's up as much as a tilted world does.
_COARSEST = 0.045  # m, or of a quaternion. Rounding to more hides the steps of a walk.


def to_head(
    poses: Poses, log: PoseLog, options: HeadOptions, findings: Findings
) -> tuple[Poses, dict[str, Limb], float, np.ndarray]:
    """The eyes' poses in metres in a right-handed world with Z up.

    Beside them, the limbs in the head's frame at each `row`, the metres in the file's unit, and the matrix that takes
    our directions to the file's axes.
    """
    if log.rotation_cells.shape[1] == 4:
        _check_rounding(log.rotation_cells[poses.row], "quaternions are rounded to {:g}", findings)
    fit = weigh(poses, log, options, findings)
    poses = fit.poses
    _report_reading(fit, log, options, findings)
    _check_rounding(poses.position, "positions are rounded to {:g} m", findings)
    _check_gravity_and_scale(fit, log, options, findings)
    _report_axes(fit, log, options, findings)

    level_from_world = axes.levelling(fit.up.direction)
    mirror = np.array([1, -1 if fit.left_handed else 1, 1])  # Read as right-handed, it is its own mirror image.

    def in_our_axes(world_from_device: np.ndarray) -> np.ndarray:
        turn = rotations.multiply(level_from_world, rotations.multiply(world_from_device, fit.mount.quaternion))
        return turn * [1, *(mirror * mirror[1])]

    world_from_head = in_our_axes(poses.world_from_device)
    eyes = np.array(options.eye_offset or fit.mount.eyes)
    findings.facts["eye_offset"] = eyes.tolist()
    position = rotations.rotate(level_from_world, poses.position) * mirror + rotations.rotate(world_from_head, eyes)
    head_from_world, limbs = rotations.inverse(world_from_head), {}
    for part, at in limbs_in_world(poses, log, fit.metres).items():
        place = rotations.rotate(head_from_world, rotations.rotate(level_from_world, at) * mirror - position)
        turn = _turn_in_world(part, fit, log, options)
        limbs[part] = Limb(place, None if turn is None else rotations.multiply(head_from_world, in_our_axes(turn)))
    log_from_world = rotations.to_matrix(level_from_world).T * mirror
    return Poses(poses.time, position, world_from_head, np.arange(len(position))), limbs, fit.metres, log_from_world


def _turn_in_world(part: str, fit: Candidate, log: PoseLog, options: HeadOptions) -> np.ndarray | None:
    """In the file's axes. Where the head's poses are inverted, nothing says whether the limbs' are."""
    if (turns := log.limb_turns.get(part)) is None or log.inverse or options.inverse_poses:
        return None
    turn = turns.quaternions(fit.reading.convert)[fit.poses.row]
    if turns.on_device:
        turn = rotations.multiply(fit.poses.world_from_device, turn)
    # A wrist of Aria's has our own axes already, and not its camera's.
    return rotations.multiply(turn, rotations.inverse(fit.mount.quaternion)) if options.hands else turn


def _check_rounding(values: np.ndarray, what: str, findings: Findings) -> None:
    """Such values stand still in most rows, and then change by a whole step."""
    steps = np.abs(np.diff(values, axis=0))
    changes = steps[steps > 1e-9]
    if len(changes) >= 6 and (step := changes.min()) > _COARSEST and np.mean(changes < 1.01 * step) > 0.5:
        remedy = 'Export it with four decimals or more; in Unity, with ToString("F4").'
        raise findings.error(f"its {what.format(round(step, 3))}, which hides the head's movement", remedy)


def _check_gravity_and_scale(fit: Candidate, log: PoseLog, options: HeadOptions, findings: Findings) -> None:
    """Visual SLAM takes its first camera for the world, so it knows no gravity, and with one camera no scale."""
    poses, frames, up_known = fit.poses, fit.frames, bool(options.up or log.gravity is not None)
    from_first_camera = starts_at_first_camera(poses)
    keyframes = from_first_camera and np.median(np.diff(poses.time)) > 0.15
    up, sure = axes.free_up(frames, fit.up, fit.mount)
    tilt, height = np.degrees(np.arccos(np.clip(up @ fit.up.direction, -1, 1))), frames.position @ fit.up.direction
    on_a_floor = 0 < height.min() <= height.max() < HUMAN_EYES[1] and np.ptp(frames.position, axis=0).max() < _ROOM
    tilted = tilt > _LEVEL_START if from_first_camera else sure and tilt > _LEVEL_WORLD and not on_a_floor
    no_gravity = not up_known and bool(keyframes or tilted)
    scale_known = bool(options.scale or options.length_unit or log.length_unit)
    no_scale = not scale_known and bool(keyframes or (from_first_camera and no_gravity))
    if no_gravity or no_scale:
        # A first camera is roughly upright, and a camera's y points down.
        either = [axes.Up(way, 3 * from_first_camera * way[1]) for way in (up, -up)]
        trial = cues.Trial.of(frames, *axes.stacked(either, axes.MOUNTS))
        costs = cues.unlikeness(trial, None) + axes.rarities(either, axes.MOUNTS, False, trial.floor_at_zero(False))
        up = either[np.argmin(costs.min(axis=1))].direction
        sign = "its world is its first camera's frame" if from_first_camera else f"its world is tilted by {tilt:.0f}°"
        sign += " and its poses are sparse keyframes" if keyframes else ""
        unknown = " and no ".join(["scale"] * no_scale + ["gravity"] * no_gravity)
        remedies = ["--scale, the metres in one of its units"] * no_scale
        remedies += [f"--up; the motion suggests --up={axes.name(up)}"] * no_gravity
        raise findings.error(
            f"{sign}, as in monocular SLAM, so it has no {unknown}", f"Give {', and '.join(remedies)}."
        )
    if from_first_camera and not (scale_known and up_known):
        findings.notes.append(
            "The track starts unturned at the origin. If it is visual SLAM's, it knows no gravity "
            f"(the motion suggests --up={axes.name(up)}), and from one camera no scale (--scale)."
        )


def _report_reading(fit: Candidate, log: PoseLog, options: HeadOptions, findings: Findings) -> None:
    findings.facts.update({"scale": options.scale} if options.scale else {"length_unit": fit.length_unit})
    if not (options.scale or options.length_unit or log.length_unit):
        findings.notes.append(f"Lengths are taken to be in {fit.length_unit} (--length-unit, --scale).")
    if fit.reading.order:
        findings.facts["quaternion_order"] = fit.reading.order
    if fit.reading.flag.startswith("--angles"):
        findings.facts["angles"] = fit.reading.flag.partition("=")[2]
    if fit.reading.note:
        findings.notes.append(fit.reading.note)
    if log.inverse and not options.inverse_poses:
        findings.notes.append("Its poses map the world to the camera, so they were inverted.")


def _report_axes(fit: Candidate, log: PoseLog, options: HeadOptions, findings: Findings) -> None:
    up, (forward, crown), side = axes.name(fit.up.direction), fit.mount.axes, "left" if fit.left_handed else "right"
    findings.facts.update(up=up, device_forward=forward, device_up=crown, handedness=side)
    if options.up is None:
        taken = f"is taken to be {up}" if log.gravity is None else f"is {up}, from the file's gravity columns"
        findings.notes.append(f"Up {taken} (--up).")
    if fit.mount.device:
        findings.notes.append(
            f"The device is taken to be {fit.mount.device}, {100 * np.linalg.norm(fit.mount.eyes):.0f} cm from between "
            "the eyes (--device-forward, --device-up, --eye-offset)."
        )
    elif options.device_forward is None or options.device_up is None:
        findings.notes.append(
            f"The device is taken to sit at the eyes and look along its {forward}, with its {crown} up "
            "(--eye-offset, --device-forward, --device-up)."
        )
    if fit.margin < 1.5:
        findings.notes.append("The motion says little about these axes, so check them.")
    if fit.handed_by:
        verb = "are" if "hands" in fit.handed_by else "are taken to be"
        findings.notes.append(f"The axes {verb} {side}-handed, {fit.handed_by} (--handedness).")
    elif options.handedness is None and log.format not in (*axes.OF_FORMAT, "Motive", "Vicon", "COLMAP"):
        like_unity = (up, forward, crown) == ("+y", "+z", "+y") and fit.reading.convention.forward is None
        advice = "; they are laid out like Unity's, which need --handedness left" if like_unity else " (--handedness)"
        findings.notes.append(f"The axes are taken to be right-handed{advice}.")
