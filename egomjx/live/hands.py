"""Which controller is in which hand. VMC gives only serial numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.motion.motion import FPS
from egomjx.recordings.repairs.hands import REACH

_SURE = 0.2  # m·s to one side. Hanging arms give that in a second.
_WIDE = 0.18  # m from the middle. Folded arms cross by less, so only more can change a side that is sure.
_REST, _REST_FRAMES, _SWAY = 0.003, FPS, 0.02  # Within 3 mm for a second, while the head moves 2 cm: it is put down.


@dataclass(eq=False)
class _Controller:
    named: int
    """1 if its serial says left, -1 if it says right, and otherwise 0."""

    place: list[float]
    head: list[float]
    """Where it and the head were when it last moved."""

    still_frames: int = 0
    head_moved: bool = False

    leftness: float = 0.0
    """How far to the left it has been, times how long, within ±_SURE."""

    sure: bool = False

    def is_held(self, position: list[float], head: list[float]) -> bool:
        if math.dist(position, self.place) > _REST:
            self.place, self.head, self.still_frames, self.head_moved = position, head, 0, False
        self.still_frames += 1
        self.head_moved |= math.dist(head, self.head) > _SWAY
        put_down = self.head_moved and self.still_frames > _REST_FRAMES
        return not put_down and REACH[0] < math.dist(position, head) < REACH[1]

    def note(self, leftward: float) -> None:
        if not self.sure or abs(leftward) > _WIDE:
            self.leftness = min(max(self.leftness + leftward / FPS, -_SURE), _SURE)
            self.sure |= abs(self.leftness) == _SURE

    @property
    def side(self) -> float:
        """Positive for the left."""
        return self.named or self.leftness


class HandFinder:
    """Goes by a serial that names a side, and otherwise by the side of the head that a controller keeps to."""

    def __init__(self) -> None:
        self._known: dict[str, _Controller] = {}

    def forget(self, serial: str) -> None:
        self._known.pop(serial, None)

    def hands(
        self, controllers: Mapping[str, Float[np.ndarray, "3"]], head: np.ndarray, world_from_head: np.ndarray
    ) -> list[str]:
        """Takes each frame in turn, and names the controllers in its left and right hand, with "" for none."""
        held, eyes = [], head.tolist()
        for serial, position in controllers.items():
            if serial not in self._known:
                named = ("left" in serial.lower()) - ("right" in serial.lower())
                self._known[serial] = _Controller(named, position.tolist(), eyes)
            if (controller := self._known[serial]).is_held(position.tolist(), eyes):
                held.append((controller, position, serial))
        held = sorted(held, key=lambda each: (not each[0].named, not each[0].sure))[:2]

        w, x, y, z = world_from_head.tolist()
        left, hands = np.array([2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)]), ["", ""]
        for index, (controller, position, _) in enumerate(held):
            other = held[1 - index][1] if len(held) == 2 else head
            controller.note(float((position - other) @ left) / 2)
        if len(held) == 2:
            hands = [serial for _, _, serial in sorted(held, key=lambda each: -each[0].side)]
        elif held:
            hands[int(held[0][0].side < 0)] = held[0][2]
        return hands
