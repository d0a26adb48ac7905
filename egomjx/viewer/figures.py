"""A report, in words for people."""

import math
from typing import NamedTuple

import numpy as np

from egomjx.viewer.replay import Replay

ALWAYS_SHOWN = {
    "resets": ("Resets", "", "How often the body was put back: after a fall, far astray, or after a gap in tracking."),
    "assist_force_n": ("Assist force", "N", "The mean push on the pelvis that helped it balance. No real body has it."),
    "assist_torque_nm": ("Assist torque", "N·m", "The mean twist on the pelvis, of the same kind."),
}
"""What the simulated body was helped by. Wherever a report is shown, these are, whatever else is folded away."""

NO_UNIT = "(no unit)"

KNOWN = ALWAYS_SHOWN | {
    "success": ("Success", "", "The body got through with no reset. That does not make it the true motion."),
    "assist_share": ("Assisted", "% of frames", "How much of the time there was any assist."),
    "searched_share": ("Searched", "% of frames", "How much was chosen by going back and trying other actions."),
    "simulated_per_frame": ("Simulated", "frames per frame", "How many were simulated for each that was kept."),
    "head_error_mm": ("Head error", "mm", "The mean distance from the body's eyes to the tracked ones."),
    "hand_error_mm": ("Hand error", "mm", "The mean distance from a tracked hand to the body's."),
    "foot_error_mm": ("Foot error", "mm", "The mean horizontal distance from a foot's tracker to the ankle."),
    "wrist_error_deg": ("Wrist error", "°", "The mean angle from a wrist to its controller, apart from the grip."),
    "tracked_foot_error_mm": (
        "Tracked foot error",
        "mm",
        "From a foot's tracker to the ankle, apart from its mounting.",
    ),
    "lift": ("Lift", NO_UNIT, "How far a foot rises, over how far its tracker does. 1 is a match."),
    "mpjpe_mm": ("Joint error", "mm", "MPJPE: a joint's mean distance from the reference, with the pelvises together."),
    "world_mpjpe_mm": ("World joint error", "mm", "World MPJPE: the same, with both bodies left where they are."),
    "acceleration_error_mm": ("Acceleration error", "mm/frame²", "How a joint's differs from the reference's."),
    "foot_slide_mm": ("Foot slide", "mm/frame", "How far a toe moves while it is on the ground."),
    "penetration_mm": ("Penetration", "mm", "How deep the body is in the floor or an object, on average."),
    "forearm_in_trunk": (
        "Arm in trunk",
        "% of frames",
        "How much of the time a forearm is over 2 cm inside the trunk.",
    ),
    "jitter": ("Jitter", "m/s³", "The median jerk of the joints. Less is smoother."),
    "true_jitter": ("Reference's jitter", "m/s³", "The same, for the reference."),
    "root_error": ("Pelvis pose error", NO_UNIT, "Kin-Poly's E_root, of place and turn together. 0 is a match."),
    "camera_error": ("Head pose error", NO_UNIT, "Kin-Poly's E_cam, of place and turn together. 0 is a match."),
    "keypoint_error": ("Keypoint error", NO_UNIT, "EgoPose's E_key, in a picture where the torso is 0.5 long."),
    "past_resets": ("Past resets", "", "Of the estimate that the forecast starts from."),
    "past_assist_force_n": ("Past assist force", "N", "Its mean, in the same estimate."),
    "past_assist_torque_nm": ("Past assist torque", "N·m", "Its mean, in the same estimate."),
    "mass_kg": ("Mass", "kg", "The person's, to which the forces are scaled. Unless given, it is from their height."),
    "frames_per_second": ("Computed at", "frames/s", "The speed of the computer that made this, not of the motion."),
}
"""Each key's label, unit and meaning."""

UNITS = {"mm": "mm", "m": "m", "s": "s", "n": "N", "nm": "N·m", "kg": "kg", "deg": "°", "hz": "Hz", "percent": "%"}
"""For any other key, by its last word."""


class Figure(NamedTuple):
    label: str
    text: str
    always_shown: bool

    alert: bool
    """Whether it says that something went wrong."""

    meaning: str = ""


def figures(replay: Replay) -> list[Figure]:
    """The report's single values, known keys first. The number of frames is left to the timeline."""
    report = dict(replay.report or {})
    if report.get("resets") is None and len(replay.reset_frames):
        report["resets"] = len(replay.reset_frames)
    rows = []
    for key in [*KNOWN, *(key for key in report if key not in (*KNOWN, "frames", "notes"))]:
        label, unit, meaning = KNOWN.get(key) or _described(key)
        value = report.get(key)
        if value is None:
            if key in ALWAYS_SHOWN and key in report:
                rows.append(Figure(label, "not measured", True, False, meaning))
        elif not isinstance(value, list | tuple | dict) and np.ndim(np.asarray(value)) == 0:
            value = np.asarray(value).item()
            alert = (key == "resets" and bool(value)) or (key == "success" and not value)
            text = _text(100 * value if unit == "% of frames" else value)
            if key == "success" and isinstance(value, bool):
                text += ": never reset" if value else ": it was reset"
            rows.append(Figure(label, f"{text} {unit}".strip(), key in ALWAYS_SHOWN, alert, meaning))
    return rows


def _described(key: str) -> tuple[str, str, str]:
    name, _, last = key.rpartition("_")
    name, unit = (name, UNITS[last]) if name and last in UNITS else (key, "")
    return name.replace("_", " ").capitalize(), unit, ""


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.0f}" if abs(value) >= 10 else f"{round(value, 4):.2g}"
    return str(value)
