"""The viewer inside a notebook."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from egomjx.motion.dynamics import Dynamics
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.viewer import page
from egomjx.viewer.replay import Replay


@dataclass(frozen=True)
class InlinePage:
    document: str = field(repr=False)

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 480px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.document)}"></iframe>'


def show(
    motion: Motion,
    *,
    reference: Motion | None = None,
    head: HeadTrack | None = None,
    report: Mapping[str, Any] | None = None,
    past: Motion | None = None,
    futures: Sequence[Motion] = (),
    dynamics: Dynamics | None = None,
) -> InlinePage:
    """The viewer's page, which Jupyter and Colab display when it is the last value of a cell."""
    reset_frames = (report or {}).get("reset_frames", ())
    replay = Replay(motion, reference, head, report, reset_frames, past, futures, dynamics=dynamics)
    return InlinePage(page.encode(replay).decode())
