"""`egomjx evaluate egopose`."""

from dataclasses import dataclass

import tyro

from egomjx.cli.evaluate import video
from egomjx.cli.evaluate.video import Method, run

__all__ = ["Options", "run"]


@dataclass(frozen=True, kw_only=True)
class Options(video.Options):
    """EgoPose's rows of `egomjx evaluate video`."""

    methods: tyro.conf.Suppress[tuple[Method, ...]] = ("egopose",)
