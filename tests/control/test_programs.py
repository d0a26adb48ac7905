from typing import NamedTuple

import jax
import numpy as np
import pytest

from egomjx.control import programs
from egomjx.physics.backends import simulator
from egomjx.physics.state import Action, State
from tests.processes import finished


class Pair(NamedTuple):
    scaled: object
    nothing: None = None


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "_traced_folder", tmp_path)
    return tmp_path


def next_process(traces, result=lambda values: (Pair(values), values.sum())):
    @programs.kept(static=1)
    def scale(factor, values):
        traces.append(factor)
        return result(factor * values)

    return scale


def test_function_is_traced_once_for_each_setting_and_shape(folder):
    traces = []
    for _ in range(2):
        scale = next_process(traces)
        pair, total = scale(2, np.float32([1, 2]))
        assert (type(pair), pair.scaled.tolist(), pair.nothing, total) == (Pair, [2, 4], None, 6)
        assert scale(3, np.float32([1, 2]))[1] == 9
        assert scale(2, np.float32([1, 2, 3]))[1] == 12
    assert traces == [2, 3, 2]


def test_function_is_traced_again_if_its_file_is_damaged_or_the_source_has_changed(folder, monkeypatch):
    traces, values = [], np.float32([1, 2])
    next_process(traces)(2, values)
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert next_process(traces)(2, values)[1] == 6
    assert b"def _environment" in programs._environment()
    monkeypatch.setattr(programs, "_environment", lambda: b"edited")
    assert next_process(traces, lambda scaled: -scaled)(2, values).tolist() == [-2, -4]
    assert len(traces) == 3


@pytest.mark.parametrize(
    "result",
    [lambda x: {"x": x}, lambda x: jax.pure_callback(np.array, jax.ShapeDtypeStruct(x.shape, x.dtype), x)],
    ids=["dictionary", "callback"],
)
def test_what_cannot_be_stored_still_runs(folder, result):
    assert jax.tree.leaves(next_process([], result)(2, np.float32([1, 2])))[0].tolist() == [2, 4]
    assert not list(folder.iterdir())


def test_stored_program_calls_the_native_simulator(folder):
    state = State.at(np.r_[0, 0, 2, 1, np.zeros(72)][None], np.zeros((1, 75)))
    step = programs.kept(static=1)(lambda simulate, *given: simulate(*given))
    reached = step(simulator("native"), state, Action(np.zeros((1, 69), "f4"), np.zeros((1, 6), "f4")))
    assert reached.qvel[0, 2] == pytest.approx(-9.81 / 30, rel=1e-3)
    assert len(list(folder.iterdir())) == 1


COMPILING = """
import os, warnings, jax, numpy as np
from pathlib import Path
from egomjx.control import programs
from tests.processes import full_disk

warnings.simplefilter("error")
events, root = [], Path(os.environ["EGOMJX_CACHE"])
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))

def found():
    events.clear(), jax.clear_caches()
    assert jax.jit(lambda x: 2 * x)(np.float32(2)) == 4
    return "/jax/compilation_cache/cache_hits" in events

root.chmod(0o777)
programs.keep(traced=True)
assert (jax.config.jax_compilation_cache_dir, programs._traced_folder) == (None, None)
root.chmod(0o755)
programs.keep(traced=True)
assert programs._traced_folder == root / "traced"
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
with full_disk(100):
    assert not found()
assert not list((root / "jax").iterdir())
assert (found(), found()) == (False, True)
for entry in (root / "jax").iterdir():
    entry.write_bytes(entry.read_bytes()[:100])
print(found(), found())
"""


def test_compiled_programs_shun_an_open_folder_and_recover_from_a_full_disk_or_a_cut_entry(tmp_path):
    assert finished("-c", COMPILING, EGOMJX_CACHE=tmp_path, JAX_PLATFORMS="cpu") == "False True"
