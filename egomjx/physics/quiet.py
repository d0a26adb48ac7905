"""Silencing MuJoCo during our own steps.

Divergence is counted and reported by the caller. MuJoCo would also print it and leave a MUJOCO_LOG.TXT. Its log's
settings belong to the whole process, so they are put back as soon as no thread of ours is stepping.
"""

import threading

import mujoco


class _QuietLog:
    def __init__(self) -> None:
        self._lock, self._steps = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._steps:
                self._before, silent = mujoco.MjLogConfig.get(), mujoco.MjLogConfig.get()
                silent.logto_console = silent.logto_file = False
                silent.set()
            self._steps += 1

    def __exit__(self, *_raised: object) -> None:
        with self._lock:
            self._steps -= 1
            if not self._steps:
                self._before.set()


quiet_log = _QuietLog()
