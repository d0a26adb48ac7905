"""What a reader must know before trusting a replay: what was inferred, what is in doubt and what was assumed."""

import re

from egomjx.motion.head import LEGS_INFERRED
from egomjx.viewer.replay import Replay

# A note is a plain sentence, a user's own included, so only its words tell a doubt or a loss from an assumption.
_WARNING = re.compile(
    r"\b(warning|check|may|might|cannot|little|guess|far more like|knows? no|lost|nothing can|ignored|not used"
    r"|left out|cut off|taken off|frozen|flattened|swapped|reset|fell|wrong|damage|not the whole|no seat would)\b",
    re.IGNORECASE,
)


def caveats(replay: Replay) -> list[str]:
    """What in the picture was not measured, though it looks as if it had been."""
    found = []
    if replay.motion is not None and (replay.inferred or "head_error_mm" in (replay.report or {})):
        found.append("Untracked limbs are estimated.")
    if LEGS_INFERRED in notes(replay)[1]:
        found.append("The legs are inferred.")
    if replay.arrows:
        found.append("Forces are simulated.")
    return found


def notes(replay: Replay) -> tuple[list[str], list[str]]:
    """The warnings, and then the other notes, of the report, the head track and the motion. Each is given once."""
    reported = (replay.report or {}).get("notes") or ()
    reported = reported if isinstance(reported, list | tuple) else [reported]
    own = [note for each in (replay.head, replay.past, replay.motion) if each is not None for note in each.notes]
    every = dict.fromkeys(map(str, [*reported, *own]))
    return list(filter(_WARNING.search, every)), [note for note in every if not _WARNING.search(note)]
