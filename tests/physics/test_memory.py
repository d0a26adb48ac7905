import os

import jax
import pytest

from egomjx.cli import imitate
from egomjx.cli.main import main
from egomjx.errors import out_of_memory
from egomjx.physics import backends, memory
from train import uhc

SWITCH = "XLA_PYTHON_CLIENT_PREALLOCATE"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {name: value for name, value in os.environ.items() if name != SWITCH})


@pytest.mark.parametrize(
    ("backend", "installed", "value"),
    [("warp", True, "false"), ("auto", True, "false"), ("auto", False, None), ("mjx", True, None)],
)
def test_preallocation_is_off_where_warp_may_run(backend, installed, value, monkeypatch):
    monkeypatch.setattr(memory, "find_spec", lambda _: installed)
    memory.leave_room_for_warp(backend)
    assert os.environ.get(SWITCH) == value


def test_users_own_choice_is_kept():
    os.environ[SWITCH] = "true"
    memory.leave_room_for_warp("warp")
    assert os.environ[SWITCH] == "true"


@pytest.mark.parametrize(
    "start",
    [
        lambda: uhc.main(["--backend", "warp"]),
        lambda: main(["imitate", "walk.bvh", "--backend=warp"]),
        lambda: backends.resolve("warp"),
    ],
    ids=["trainer", "command", "python"],
)
def test_it_is_off_before_jax_starts(start, monkeypatch):
    def first_use(*_):
        raise SystemExit(os.environ.get(SWITCH))

    monkeypatch.setattr(jax, "default_backend", first_use)
    monkeypatch.setattr(imitate, "run", first_use)
    with pytest.raises(SystemExit, match="false"):
        start()


def test_warps_own_error_is_recognised():
    warp = pytest.importorskip("warp")
    with pytest.raises(RuntimeError) as refusal:
        warp.empty((2**30, 2**30), dtype=warp.uint8, device="cpu")  # More than any machine can address.
    assert out_of_memory(refusal.value)
