import re
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from egomjx.physics import host_call as module
from egomjx.physics.host_call import host_call
from tests.processes import ROOT, finished


def add(inputs, outputs):
    outputs[0][...] = inputs[0] + inputs[1][..., None]


@pytest.mark.parametrize("route", ["named", "refused", "moved"])
def test_function_is_called_by_name_or_else_by_a_callback(route, monkeypatch):
    if route != "named":
        monkeypatch.setattr(module, "_VERSION", (99, 0))
    if route == "moved":
        monkeypatch.setitem(sys.modules, "jax.experimental.buffer_callback", None)
    name, rows, steps = f"add_{route}", np.arange(6, dtype="f4").reshape(2, 3), np.int32([10, 20])

    def call(row, step):
        return host_call(name, add, [row, step], like=[row])[0]

    assert_array_equal(jax.vmap(call)(rows, steps), [[10, 11, 12], [23, 24, 25]])
    assert_array_equal(call(rows[0], steps[1]), [20, 21, 22])
    assert (f"@{name}" in jax.jit(call).lower(rows, steps).as_text()) == (route == "named")


def test_no_experimental_module_of_jax_is_needed_to_import_the_package():
    sources = [*(ROOT / "egomjx").rglob("*.py"), *(ROOT / "train").rglob("*.py")]
    assert not [
        path for path in sources if re.search(r"^(from|import) jax\.(experimental|_src)", path.read_text("utf-8"), re.M)
    ]


def test_exception_reaches_the_caller(capfd):
    def fail(_inputs, _outputs):
        raise ValueError("no such luck")

    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="no such luck"):
        np.asarray(host_call("fail", fail, [np.zeros(3, "f4")], like=[np.zeros(3, "f4")])[0])
    assert capfd.readouterr().err == ""


SCRIPT = """
import jax, numpy as np
from egomjx.physics.host_call import host_call

events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
double = lambda inputs, outputs: np.multiply(inputs[0], 2, out=outputs[0])
step = lambda x, _: (host_call("double", double, [x], like=[x])[0], None)
spec, mesh = jax.sharding.PartitionSpec("batch"), jax.sharding.Mesh(jax.devices(), "batch")
thrice = lambda x: jax.lax.scan(step, x, length=3)[0]
program = jax.shard_map(thrice, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
print(np.asarray(jax.jit(program)(np.float32([1, 2]))), "/jax/compilation_cache/cache_hits" in events)
"""


@pytest.mark.slow
def test_next_process_finds_a_program_for_two_devices_in_the_cache(tmp_path):
    settings = {"JAX_COMPILATION_CACHE_DIR": tmp_path, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": 0}
    runs = [finished("-c", SCRIPT, JAX_NUM_CPU_DEVICES=2, JAX_PLATFORMS="cpu", **settings) for _ in range(2)]
    assert runs == ["[ 8. 16.] False", "[ 8. 16.] True"]
