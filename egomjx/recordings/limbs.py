"""From the other devices in a log to the wearer's hands and trackers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from egomjx.motion.head import Hands, HeadTrack
from egomjx.recordings import mounts
from egomjx.recordings.logs.parts import HANDS, LOWER_BODY
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import hands, trackers
from egomjx.recordings.repairs.limbs import Limb
from egomjx.recordings.wearer import Wearer


def with_limbs(
    head: HeadTrack,
    poses: Poses,
    logged: Mapping[str, Limb],
    bare_hands: bool,
    wearer: Wearer,
    options: HeadOptions,
    findings: Findings,
) -> HeadTrack:
    """The track, with what can be believed of the devices that were `logged` beside the `poses` that it was made of."""
    if not logged:
        return head
    paths = np.full((len(head), 5, 7), np.nan)
    if not logged.keys().isdisjoint(HANDS):
        if options.no_hands:
            findings.notes.append("The log's hands are left out (--no-hands).")
        else:
            paths[:, mounts.HANDS] = hands.follow(poses, logged, wearer.head, wearer.worn, findings)
    if not logged.keys().isdisjoint(LOWER_BODY):
        if options.no_trackers:
            findings.notes.append("The log's trackers on the hip and feet are left out (--no-trackers).")
        else:
            paths[:, mounts.TRACKERS] = trackers.follow(poses, logged, wearer, findings)
    devices, fitted = mounts.Devices(paths[..., :3], paths[..., 3:]), mounts.Mounts(controllers=not bare_hands)
    tracked, turned = np.isfinite(paths[..., 0]).any(axis=0), np.isfinite(paths[..., 3]).any(axis=0)
    _report_rotations(tracked, turned, findings)
    fitted.observe(head, devices)
    if tracked[mounts.TRACKERS].any():
        head = replace(head, trackers=fitted.trackers(devices))
    if not tracked[mounts.HANDS].any():
        return head
    held = fitted.hands(devices)
    held = replace(
        held, position=np.where(held.tracked[..., None], held.position, head.position[:, None]), gripped=not bare_hands
    )
    if not turned[mounts.HANDS].any():
        held = Hands(held.position, held.tracked)
    elif options.hands:  # The axes of Aria's wrists are known.
        held = replace(held, world_from_wrist=devices.world_from_device[:, mounts.HANDS])
    return replace(head, hands=held)


def _report_rotations(tracked: np.ndarray, turned: np.ndarray, findings: Findings) -> None:
    parts = np.array([*HANDS, *LOWER_BODY])
    if tracked.any():
        findings.facts["with_rotation"] = parts[turned].tolist()
    if len(unturned := parts[mounts.TRACKERS][(tracked & ~turned)[mounts.TRACKERS]]):
        findings.notes.append(
            f"The log gives no rotation for the {' or the '.join(unturned)}, "
            "so the joint is taken to be straight above or below its tracker."
        )
