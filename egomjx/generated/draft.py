"""A clip that is planned but not yet posed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from egomjx.generated import footsteps
from egomjx.generated.balance import balance
from egomjx.generated.curves import fixations, smooth
from egomjx.generated.feet import Feet
from egomjx.generated.posture import posture
from egomjx.generated.script import Action, Commands
from egomjx.generated.style import Style
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

# The pendulum starts and ends at rest. These margins, in seconds, are cut off so that a clip need not.
_AT_REST, _RUN_UP, _RUN_OUT = 1.0, 1.5, 1.5


@dataclass(frozen=True, eq=False)
class Draft:
    """Its times count from the start of a margin that comes before the first action."""

    style: Style
    commands: Commands
    plan: footsteps.Plan

    sway: Float[np.ndarray, "time"]
    """The `Feet.load` to take while standing."""

    times: Float[np.ndarray, "actions+1"]
    """When each action begins, and when the last one ends."""

    kept: slice
    """The frames that become the clip."""

    def __len__(self) -> int:
        return len(self.commands)

    @classmethod
    def of(cls, actions: Sequence[Action], style: Style, random: np.random.Generator, heading: float = 0.0) -> "Draft":
        run_up, run_out = replace(actions[0], seconds=_RUN_UP), replace(actions[-1], seconds=_RUN_OUT)
        commands = Commands.of([Action(_AT_REST), run_up, *actions, run_out])
        commands = replace(commands, path=commands.path * np.exp(1j * heading), heading=commands.heading + heading)
        # People shift their weight from leg to leg as they stand, but not while they are bent over.
        sway = 0.7 * smooth(fixations(random, len(commands), 2.0, 1)[0], 0.2) / (1 + 3 * commands.lean)
        times = np.cumsum([_AT_REST + _RUN_UP, *(action.seconds for action in actions)])
        kept = slice(round(times[0] * FPS), len(commands) - round(_RUN_OUT * FPS))
        return cls(style, commands, footsteps.plan(commands, style, random), sway, times, kept)

    def feet(self) -> Feet:
        return Feet.of(self.plan, self.style, self.sway)

    def balanced(
        self, feet: Feet, random: np.random.Generator, highest: Float[np.ndarray, "time"] | float = np.inf
    ) -> Float[np.ndarray, "time 76"]:
        """The body over these feet, with its pelvis under `highest`."""
        upper_body = posture(self.commands, feet, self.style, random)
        return balance(upper_body, feet, self.commands.squat, self.style.knee_bend, highest)

    def cut(self, qpos: Float[np.ndarray, "time 76"], scene: Scene | None = None, name: str = "") -> Motion:
        """The kept frames of the poses and of their scene, moved to start at the origin."""
        qpos = qpos[self.kept].copy()
        shift = -np.append(qpos[0, :2], 0)
        qpos[:, :3] += shift
        return Motion(qpos, name, scene=None if scene is None else scene.at(self.kept).moved(shift))
