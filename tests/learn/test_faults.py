import errno
import os

import jax
import numpy as np
import pytest
from tensorboardX.proto.event_pb2 import Event, SessionLog

from egomjx.errors import InputError
from egomjx.learn import checkpoint, loop, progress
from egomjx.learn.devices import TrainState
from egomjx.learn.events import event_file
from egomjx.learn.run import Run, newest_checkpoint
from tests.processes import full_disk


class Drift:
    samples_per_step = 1

    def init(self, _data, _key):
        return TrainState(np.random.default_rng(0).random(20_000, "f4"), ())

    def step(self, state, _data, _key):
        return TrainState(state.shared + 1, ()), {"loss": state.shared[0]}

    def export(self, state):
        return checkpoint.Checkpoint({}, {"weights": state.shared})


def train(folder, steps, method=None):
    return loop.train(method or Drift(), (), Run(folder, {}), loop.Budget(steps), 0)


@pytest.mark.parametrize("fills", ["before the save", "during the save"])
def test_full_disk_gives_one_message_and_the_run_resumes_when_there_is_room(
    fills, tmp_path, capsys, caplog, monkeypatch
):
    train(tmp_path, 2)
    if fills == "during the save":
        monkeypatch.setattr(checkpoint, "_try_room", lambda *_: None)
    with pytest.raises(InputError, match=r"0004: it cannot be written \(File too large\)"), full_disk(20_000):
        train(tmp_path, 4)
    assert "Traceback" not in capsys.readouterr().err + caplog.text
    assert list((tmp_path / "checkpoints").iterdir()) == [newest_checkpoint(tmp_path)]
    assert train(tmp_path, 4).samples == 4


def test_orbax_is_given_nothing_that_will_not_fit(tmp_path, monkeypatch):
    monkeypatch.setattr("orbax.checkpoint.Checkpointer.save", lambda *_: pytest.fail("it began to write"))
    with pytest.raises(InputError, match="cannot be written"), full_disk(3_000_000):
        checkpoint.save(checkpoint.Checkpoint({}, {"weights": np.ones(500_000)}), tmp_path / "weights")


def test_full_disk_is_not_taken_for_full_memory():
    wording = f"RESOURCE_EXHAUSTED: Failed writing: No space left on device [os_error_code='{errno.ENOSPC}']"
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)), checkpoint._system_errors():
        raise ValueError(wording)


def test_full_disk_under_the_events_gives_a_message_and_no_hang(tmp_path):
    refusal = pytest.raises(InputError, match="events: it cannot be written")
    with refusal, full_disk(1000), event_file(tmp_path / "events", 1) as record:
        for step in range(1000):
            record(step, {"loss": 0.5})


def test_events_hold_the_restart_and_the_figures(tmp_path):
    with event_file(tmp_path, 7) as record:
        record(8, {"loss": 0.5, "validation/error": 2.0})
    content, events = next(tmp_path.iterdir()).read_bytes(), []
    while content:  # A record is its length in 8 bytes, a checksum in 4, the event, and another checksum.
        end = 12 + int.from_bytes(content[:8], "little")
        events.append(Event.FromString(content[12:end]))
        content = content[end + 4 :]
    version, restart, figures = events
    assert (version.file_version, restart.step, restart.session_log.status) == ("brain.Event:2", 7, SessionLog.START)
    values = {value.tag: value.simple_value for value in figures.summary.value}
    assert (figures.step, values) == (8, {"loss": 0.5, "validation/error": 2.0})


WARP = "Failed to allocate 519000000 bytes on device 'cuda:0'"


@pytest.mark.parametrize(
    ("stage", "error"),
    [
        ("step", jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 8 bytes.")),
        ("step", jax.errors.JaxRuntimeError(f"UNKNOWN: FFI callback error: RuntimeError: {WARP}")),
        ("step", RuntimeError("Graph creation error: Warp CUDA error 2: out of memory (in function f, warp.cu:1)")),
        ("init", RuntimeError(WARP)),
        ("step", RuntimeError("Warp CUDA error 700: an illegal memory access was encountered")),
    ],
)
def test_only_running_out_of_memory_advises_a_smaller_batch(stage, error, tmp_path):
    def fail(*_):
        raise error

    method = Drift()
    setattr(method, stage, fail)
    with pytest.raises(Exception, match="illegal" if "illegal" in str(error) else "does not fit.*--num-envs"):
        train(tmp_path, 1, method)


def test_run_says_that_it_compiles_before_it_does_unless_it_is_finished(tmp_path, capsys):
    said = []

    class Watched(Drift):
        def step(self, *arguments):
            said.append(capsys.readouterr().err)
            return super().step(*arguments)

    train(tmp_path, 1, Watched())
    assert "Compiling the training step" in said[0]
    train(tmp_path, 1)
    assert "Compiling" not in capsys.readouterr().err


@pytest.mark.parametrize(("platform", "wait"), [("cpu", "about 40 seconds"), ("tpu", "about 9 minutes"), ("new", ".")])
def test_wait_is_given_for_the_platform(platform, wait, monkeypatch, capsys):
    monkeypatch.setattr(progress, "COMPILE_SECONDS", {"cpu": 40, "tpu": 565})
    progress.announce_compiling(platform)
    said = capsys.readouterr().err
    assert wait in said
    assert ("about" in said) == (platform != "new")
