import os
import signal
import subprocess
import sys

import pytest

from tests.processes import PATIENCE, ROOT, finished, started, wait_for

COMMAND = """
import gc, os, signal, sys, time, types
from pathlib import Path
from egomjx import files, stopping
from egomjx.cli import arguments, main

output, number, body = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
signal.signal(signal.SIGINT, signal.default_int_handler)
stop = lambda *_: signal.raise_signal(number)

def run(_options):
    with files.atomic(output) as scratch:
        scratch.write_text("new")
        exec(body, globals())

sys.modules["egomjx.cli.demo"] = types.SimpleNamespace(Options=None, run=run)
arguments.parse, sys.argv[1:] = lambda *_: None, ["demo"]
main.main()
"""

SWALLOWED = "try: stop()\nexcept BaseException: pass\n"
BODIES = {
    "plainly": "stop()",
    "in the garbage collector": "gc.callbacks.append(stop); gc.collect(); gc.callbacks.clear()",
    "in a bare except": SWALLOWED,
    "long before the end": SWALLOWED + f"for _ in range({PATIENCE}0): time.sleep(0.1)",
    "as another error": "try: stop()\nexcept BaseException: raise ImportError from None",
}


def outcome(*arguments, **environment):
    with started(*arguments, **environment) as process:
        errors = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, errors


@pytest.mark.parametrize(
    ("number", "where"), [(signal.SIGTERM, "plainly"), *((signal.SIGINT, where) for where in BODIES)]
)
def test_signal_keeps_the_old_output_and_leaves_no_scratch_file(number, where, tmp_path):
    (output := tmp_path / "body.bvh").write_text("old")
    assert outcome("-c", COMMAND, output, int(number), BODIES[where]) == (128 + number, "")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"body.bvh": "old"}


def test_process_that_is_stuck_in_tidying_up_is_ended(tmp_path):
    body = "stopping.GRACE_SECONDS = 0.1\ntry: stop()\nfinally:\n    while True: time.sleep(1)"
    assert outcome("-c", COMMAND, tmp_path / "body.bvh", int(signal.SIGTERM), body) == (143, "")


def test_stopped_process_does_not_wait_for_a_librarys_shutdown(tmp_path):
    body = "import atexit; atexit.register(print, 'waiting for the compiler', file=sys.stderr); stop()"
    assert outcome("-c", COMMAND, tmp_path / "body.bvh", int(signal.SIGINT), body) == (130, "")


def test_signal_that_was_ignored_stays_ignored(tmp_path):
    script = "import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)" + COMMAND
    assert outcome("-c", script, tmp_path / "body.bvh", int(signal.SIGHUP), "stop()") == (0, "")
    assert (tmp_path / "body.bvh").read_text() == "new"


@pytest.mark.parametrize("program", ["egomjx demo", "egomjx train uhc", "train.uhc", "train.egopose --seed 1"])
def test_ctrl_c_during_the_imports_ends_the_program(program, tmp_path):
    """A stand-in for NumPy, the first heavy import of each, swallows the interruption."""
    swallowing = "import signal\ntry: signal.raise_signal(signal.SIGINT)\nexcept BaseException: pass"
    (tmp_path / "numpy.py").write_text(swallowing)
    # A shell starts its background jobs, such as this test may be, with Ctrl-C ignored.
    (tmp_path / "sitecustomize.py").write_text("import signal; signal.signal(2, signal.default_int_handler)")
    assert outcome("-m", *program.split(), PYTHONPATH=tmp_path) == (130, "")


def test_program_that_only_imports_us_keeps_its_signals(tmp_path):
    script = "import signal, train, egomjx.cli.main as m; m.main(['--help']); print(signal.getsignal(15).name)"
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "__init__.py").write_text(script)
    (tmp_path / "study" / "__main__.py").touch()
    assert finished("-m", "study", PYTHONPATH=tmp_path) == "SIG_DFL"


BATCH = """
import signal, sys
from pathlib import Path
from egomjx import stopping
from egomjx.cli.batch import running
from egomjx.cli.main import plain_errors
from tests.cli.batch.tasks import by_name

signal.signal(signal.SIGINT, signal.default_int_handler)
stopping.listen()
with plain_errors():
    outputs = {Path(sys.argv[1], f"endless{index}"): [] for index in range(4)}
    running.run(by_name, outputs, running.BatchOptions(jobs=2), parallel=True, as_json=False)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("send", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)])
def test_stopped_batch_stops_its_processes_and_leaves_no_scratch_file(send, number, tmp_path):
    command = [sys.executable, "-c", BATCH, tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2, process)
        send(process.pid, number)
        errors = process.communicate(timeout=PATIENCE)[1]  # It ends only when the last of them has closed the pipe.
    assert (process.returncode, errors, list(tmp_path.iterdir())) == (128 + number, "", [])
