import json
import socket
from contextlib import ExitStack, contextmanager

import jax
import pytest
from numpy.testing import assert_allclose

from egomjx.learn.run import newest_checkpoint
from tests.learn import probes
from tests.processes import finished, last_line, started, wait_for

pytestmark = pytest.mark.slow

PROBE = ("-m", "tests.learn.probes")
STEP = probes.Probe().samples_per_step


@contextmanager
def two_hosts(*arguments, program=PROBE):
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        shared = {"EGOMJX_COORDINATOR": f"127.0.0.1:{spare.getsockname()[1]}", "EGOMJX_PROCESSES": 2}
    with ExitStack() as stack:
        yield [stack.enter_context(started(*program, *arguments, EGOMJX_PROCESS=index, **shared)) for index in (0, 1)]


def assert_same_state(folder, other, tolerance=2e-5):
    first, second = probes.final_state(folder), probes.final_state(other)
    jax.tree.map(lambda a, b: assert_allclose(a, b, rtol=tolerance, atol=tolerance), first, second)


@pytest.fixture(scope="module")
def one_device(tmp_path_factory):
    """After one step, whose batch is fixed by the seed."""
    folder = tmp_path_factory.mktemp("one")
    probes.train(folder, 1)
    return folder


def test_update_on_four_devices_equals_that_on_one(one_device, tmp_path):
    assert json.loads(finished(*PROBE, tmp_path, 1, JAX_NUM_CPU_DEVICES=4))["devices"] == 4
    assert_same_state(tmp_path, one_device)


def test_teaching_on_four_devices_equals_that_on_one(tmp_path):
    finished(*PROBE, tmp_path / "four", 4, "taught", JAX_NUM_CPU_DEVICES=4)
    probes.train(tmp_path / "one", 4, taught=True)
    assert_same_state(tmp_path / "four", tmp_path / "one", 1e-3)


def test_checkpoint_from_four_devices_resumes_on_two(tmp_path):
    finished(*PROBE, tmp_path / "moved", 2, JAX_NUM_CPU_DEVICES=4)
    finished(*PROBE, tmp_path / "moved", 4, JAX_NUM_CPU_DEVICES=2)
    probes.train(tmp_path / "single", 4)
    assert_same_state(tmp_path / "moved", tmp_path / "single", 1e-3)


def test_update_in_two_processes_equals_that_on_one_device(one_device, tmp_path):
    with two_hosts(tmp_path, 1) as processes:
        assert [json.loads(last_line(process))["devices"] for process in processes] == [2, 2]
    assert_same_state(tmp_path, one_device)


def test_every_host_can_read_the_mjx_model():
    script = """
import jax, numpy as np
from egomjx.learn import devices
from egomjx.physics import backends, state
devices.join_hosts()
zeros = [np.zeros((1, size), np.float32) for size in (76, 75, 75, 69, 6)]
arguments = state.State(*zeros[:3]), state.Action(*zeros[3:])
print("cholesky" in jax.jit(backends.simulator("mjx")).trace(*arguments).lower(lowering_platforms=("tpu",)).as_text())
"""
    with two_hosts(program=("-c", script)) as processes:
        assert [last_line(process) for process in processes] == ["True", "True"]


def test_run_resumes_after_one_of_its_processes_is_killed(tmp_path):
    with two_hosts(tmp_path, 1e9) as (first, second):
        wait_for(lambda: newest_checkpoint(tmp_path), first)
        second.kill()
        second.wait()
    saved = newest_checkpoint(tmp_path)
    description, steps = (saved / "checkpoint.json").read_bytes(), int(saved.name) // STEP + 3
    with two_hosts(tmp_path, steps) as processes:
        assert [json.loads(last_line(process))["samples"] for process in processes] == [steps * STEP] * 2
    assert (saved / "checkpoint.json").read_bytes() == description
    assert probes.final_state(tmp_path)["shared-normaliser-count"] == steps * STEP
