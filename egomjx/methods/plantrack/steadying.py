"""The gains that keep the tracker from shaking under a stream's plans.

It first learned to balance with no assist, by answering every gap at once and with the whole body. With a short delay
many gaps are only the plan's own revisions.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from egomjx.control.action import corrected_hinges, output_mirror
from egomjx.control.controller import Controller, Gains
from egomjx.control.observation import LEG_HINGES
from egomjx.control.observers import OBSERVERS

SHARES = ((0, 6, 13), (0, 1, 0))
"""At delays of these many frames, the gains go this share of the way from 1 to those below.

With no delay the body needs all its strength to keep up. With 13 frames the whole look-ahead is known.
"""

INPUTS = {"reference_acceleration": 0.7, "limb_gaps": 0.75}
LEGS, UPPER_BODY = 0.9, 0.6  # On its corrections to the plan's PD targets.


def steadied(tracker: Controller, delay: int) -> Controller:
    config, share = tracker.config, np.interp(delay, *SHARES)
    layout: list[dict[str, Any]] = OBSERVERS[config.observation].layout
    inputs = np.concatenate([np.full(feature["size"], INPUTS.get(feature["name"], 1.0)) for feature in layout])
    hinges = np.where(np.isin(corrected_hinges(config), LEG_HINGES), LEGS, UPPER_BODY)
    outputs = np.pad(hinges, (0, len(output_mirror(config)) - len(hinges)), constant_values=1)
    return replace(tracker, gains=Gains(*(np.float32(1 + share * (gains - 1)) for gains in (inputs, outputs))))
