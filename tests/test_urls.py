"""A URL is refused wherever a path is taken. The scheme in these is one that no library serves."""

import socket
from pathlib import Path

import numpy as np
import pytest

import egomjx
from egomjx import caches
from egomjx.body.kinematics import REST_QPOS
from egomjx.cli.main import main
from egomjx.files import local
from egomjx.learn import checkpoint
from egomjx.learn.run import Run

URL = "store://bucket/name"
REFUSAL = "this is a URL.*Mount the bucket"


@pytest.fixture(autouse=True)
def nothing_is_reached_or_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("connect", "connect_ex"):
        monkeypatch.setattr(socket.socket, name, lambda *_: pytest.fail("it went to the network"))
    yield
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("scheme", ["gs", "s3", "https", "file", "git+ssh"])
def test_url_is_named_as_it_was_typed(scheme):
    for text in (f"{scheme}://name/run", f"{scheme}:/name/run"):
        with pytest.raises(egomjx.InputError, match=REFUSAL) as refused:
            local(text)
        assert refused.value.source == f"{scheme}://name/run"


@pytest.mark.parametrize("path", ["C:/runs", "C:\\runs", "take 12:30.bvh", "./gs:/run", "/mnt/gs:/run"])
def test_drive_or_colon_is_no_url(path):
    assert local(path).name


@pytest.mark.parametrize(
    "command",
    [
        *(f"train uhc --{flag} {{}}" for flag in ("out", "data a", "validation", "checkpoint", "mapping")),
        "train pathpose --out {}",
        "train export {} copy",
        "train export run {}",
        "estimate {}.csv",
        "estimate head.csv -o body.bvh -o {}.html",
        "evaluate uhc --data {}",
        "convert in.bvh {}.npz",
    ],
)
def test_command_refuses_a_url(command, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(command.format(URL).split())
    assert stopped.value.code == 2
    assert "Mount the bucket" in capsys.readouterr().err


CALLS = {
    "read_head": lambda: egomjx.read_head(f"{URL}.csv"),
    "read_head of a video": lambda: egomjx.read_head(f"{URL}.mp4"),
    "read_flow": lambda: egomjx.read_flow(f"{URL}.mp4"),
    "read_motion": lambda: egomjx.read_motion(f"{URL}.bvh"),
    "load_clips": lambda: egomjx.load_clips(URL),
    "read_scene": lambda: egomjx.read_scene(URL),
    "write_scene": lambda: egomjx.write_scene(egomjx.Scene.empty(), URL),
    "write": lambda: egomjx.write(egomjx.Motion(np.tile(REST_QPOS, (2, 1))), f"{URL}.mp4"),
    "load": lambda: egomjx.load("uhc", URL),
    "load_forecaster": lambda: egomjx.load_forecaster("erd", URL),
    "save": lambda: checkpoint.save(checkpoint.Checkpoint({}, {"weight": np.ones(1)}), Path(URL)),
    "Run": lambda: Run(Path(URL), {}),
}


@pytest.mark.parametrize("name", CALLS)
def test_function_refuses_a_url(name):
    with pytest.raises(egomjx.InputError, match=REFUSAL):
        CALLS[name]()


def test_cache_cannot_be_a_url(monkeypatch):
    monkeypatch.setenv("EGOMJX_CACHE", URL)
    with pytest.raises(egomjx.InputError, match=REFUSAL):
        caches.root()
