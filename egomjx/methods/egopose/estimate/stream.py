"""EgoPose while the video is still being recorded."""

from collections import deque
from functools import partial
from typing import Literal

import jax
import numpy as np
from jaxtyping import Float, UInt8

from egomjx.body import kinematics, skeleton
from egomjx.control.closed_loop import ClosedLoop
from egomjx.control.controller import Controller
from egomjx.errors import InputError
from egomjx.estimation.stream import Body
from egomjx.methods.egopose.estimate.inference import FAIL_SAFE, EgoPose
from egomjx.methods.flow_policy.inference import policy_loop
from egomjx.methods.flow_policy.policy import video_of
from egomjx.methods.flow_policy.task import at
from egomjx.methods.posereg import states
from egomjx.methods.posereg.compass import Compass
from egomjx.methods.posereg.reader import Reader
from egomjx.physics.backends import Backend
from egomjx.recordings.options import HeadOptions
from egomjx.vision.flow import LONGEST_SIDE, FlowMeter
from egomjx.vision.lens import FISHEYE, PINHOLE, Lens


class _Lookahead:
    """A bidirectional LSTM whose backward half reads only the frames that are waiting."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._memory = reader, reader.blank
        self.waiting: deque[Float[np.ndarray, " size"]] = deque()

    def next_context(self) -> Float[np.ndarray, "1 width"]:
        """That of the oldest frame, which then waits no more."""
        reader, count = self._reader, len(self.waiting)
        # What pads a short window comes after the frame that is wanted, so one program serves them all.
        window = np.resize(np.array(self.waiting)[::-1], (VideoStream.DELAY + 1, len(self.waiting[0])))
        _, future = reader.sweep(reader.blank, window, backward=True)
        self._memory, past = reader.sweep(self._memory, self.waiting.popleft()[None], backward=False)
        return np.append(past, np.asarray(future)[count - 1])[None]


class VideoStream:
    """Takes an upright grey picture 30 times a second, and gives the body DELAY frames later. Its memory does not grow.

    There is no time to measure the lens, so it needs `fov`: the degrees from the picture's left edge to its right.
    """

    DELAY = 10
    """The frames that the backward LSTM reads ahead."""

    def __init__(
        self,
        fov: float,
        lens: Literal["pinhole", "fisheye"] = "pinhole",
        height: float = skeleton.STATURE,
        egopose: EgoPose | None = None,
        controller: Controller | None = None,
        *,
        assist: bool = True,
        backend: Backend = "auto",
    ) -> None:
        HeadOptions(height=height, lens=lens, fov=fov).check(video=True)
        self._optics = np.radians(fov), FISHEYE if lens == "fisheye" else PINHOLE
        self._egopose, self._scale = jax.device_put(egopose or EgoPose.load()), height / skeleton.STATURE
        self._new_loop = partial(
            policy_loop, self._egopose.policy, controller or Controller.steered(), assist=assist, backend=backend
        )
        self._meter: FlowMeter | None = None
        self._loop: ClosedLoop | None = None
        self._shape: tuple[int, ...] = ()
        self._compass, self._given, self._finished = Compass(), 0, False
        self._of_regressor = _Lookahead(self._egopose.regressor.reader)
        self._of_policy = [_Lookahead(reader) for reader in self._egopose.policy.readers]
        self._waiting = self._of_regressor.waiting
        self._states: deque[Float[np.ndarray, " state"]] = deque(maxlen=2)

    def push(self, image: UInt8[np.ndarray, "height width"]) -> Body | None:
        """Takes the next picture. Gives None for the first DELAY."""
        self._check(image := np.asarray(image))
        if self._meter is None:
            self._meter, self._shape = FlowMeter(Lens.spanning(image.shape[::-1], *self._optics)), image.shape
        if (flow := self._meter.measure(image)) is not None:
            flows = np.array([flow] if self._waiting else [flow, flow])  # The first frame takes the second's.
            self._waiting.extend(flows)
            for own in self._of_policy:
                own.waiting.extend(video_of(self._egopose.policy.config, self._egopose.regressor, flows))
        return self._perform() if len(self._waiting) > self.DELAY else None

    def finish(self) -> list[Body]:
        """Ends the stream, and gives the bodies that are still owed. A single picture has none."""
        self._finished = True
        return [self._perform() for _ in range(len(self._waiting))]

    def _check(self, image: np.ndarray) -> None:
        if self._finished:
            raise InputError("the stream", "it has been finished", "Make a new one.")
        if image.dtype != np.uint8 or image.ndim != 2 or 3 * min(image.shape) < max(*image.shape, 2 * LONGEST_SIDE):
            remedy = "Give rows of grey bytes, 64 or more each way and at most 3:1. The stream is as it was."
            raise InputError("a picture of the stream", f"it is {image.dtype} of shape {image.shape}", remedy)
        if self._shape and image.shape != self._shape:
            cause = f"its shape is {image.shape}, and the first's was {self._shape}"
            raise InputError("a picture of the stream", cause, "Keep to one size. The stream is as it was.")

    def _perform(self) -> Body:
        regressor, flow = self._egopose.regressor, self._waiting[0][None]
        context = self._of_regressor.next_context()
        self._states.extend(regressor.headed(regressor.states(context), flow, self._compass))
        context = np.hstack([own.next_context() for own in self._of_policy] or [context])
        plan = at(states.plan(np.array(self._states), context), np.s_[-1:])
        self._loop = self._loop or self._new_loop(plan.goal.now, fail_safe=FAIL_SAFE)
        qpos, *_, assist, reset = at(self._loop.step(plan), 0)
        self._given += 1
        joints = kinematics.forward(qpos).joints * self._scale
        return Body(self._given - 1, qpos, joints, assist, bool(reset), None)
