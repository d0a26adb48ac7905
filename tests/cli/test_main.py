import json

import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.cli.main import COMMANDS, EVALUATED, TRAINED, main

HEAD = egomjx.HeadTrack.of(generated.demo())
COMMON_KEYS = {"frames", "success", "resets", "foot_slide_mm", "penetration_mm", "frames_per_second"}
COMMON_KEYS |= {"assist_force_n", "assist_torque_nm"}


def tum(frames):
    rows = np.column_stack([np.arange(len(HEAD)) / 30, HEAD.position, np.roll(HEAD.world_from_head, -1, axis=1)])
    return "".join(" ".join(f"{value:.6f}" for value in row) + "\n" for row in rows[:frames])


def printed(capsys, *arguments):
    main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


def refused(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    output, errors = capsys.readouterr()
    assert (stopped.value.code, output, errors.count("\n")) == (2, "", 1)
    return errors


@pytest.mark.parametrize(
    "name", [*sorted(COMMANDS.keys() - {"evaluate", "train"}), *(f"evaluate {name}" for name in EVALUATED)]
)
def test_every_command_has_help(name, capsys):
    with pytest.raises(SystemExit) as stopped:
        main([*name.split(), "--help"])
    assert stopped.value.code == 0
    assert f"egomjx {name}" in capsys.readouterr().out


@pytest.mark.parametrize(("command", "methods"), [("evaluate", EVALUATED), ("train", TRAINED)])
def test_command_lists_its_methods(command, methods, capsys):
    main([command, "--help"])
    printed = capsys.readouterr().out
    assert all(name in printed for name in (f"egomjx {command}", *methods))


def test_unknown_command_lists_the_known_ones(capsys):
    assert "demo, estimate" in refused(capsys, "guess")


def test_negative_axis_may_follow_its_flag_after_a_space(tmp_path, capsys):
    (tmp_path / "head.tum").write_text(tum(200))
    spaced = printed(capsys, "inspect", tmp_path / "head.tum", "--up", "z", "--device-forward", "-y")
    assert spaced == printed(capsys, "inspect", tmp_path / "head.tum", "--up", "z", "--device-forward=-y")
    assert spaced != printed(capsys, "inspect", tmp_path / "head.tum", "--up", "z")


def test_every_public_name_exists():
    assert all(callable(getattr(egomjx, name)) for name in egomjx.__all__)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "no such file"), ("", "empty"), (tum(1)[:30], "cut"), (tum(6), "short")],
    ids=["missing", "empty", "truncated", "short"],
)
def test_bad_head_track_gets_one_message_and_no_output(content, cause, tmp_path, capsys):
    path = tmp_path / "head.tum"
    if content is not None:
        path.write_text(content)
    message = refused(capsys, "estimate", path, "-o", tmp_path / "body.html")
    assert str(path) in message
    assert cause in message.replace(str(path), "")
    assert not (tmp_path / "body.html").exists()


def test_input_is_never_overwritten(tmp_path, capsys):
    egomjx.write(generated.demo(), tmp_path / "clip.bvh")
    assert "also an input" in refused(capsys, "imitate", tmp_path / "clip.bvh", "-o", tmp_path / "clip.bvh")


@pytest.mark.slow
def test_estimate_writes_a_body_under_the_head(tmp_path, capsys):
    (tmp_path / "head.tum").write_text(tum(200))
    outputs = ["-o", tmp_path / "body.npz", "-o", tmp_path / "body.html"]
    report = printed(capsys, "estimate", tmp_path / "head.tum", "--height", 1.73, "--floor", 0, *outputs)
    assert set(report) >= COMMON_KEYS | {"head_error_mm"}
    assert (report["frames"], report["success"]) == (200, True)
    heads = np.load(tmp_path / "body.npz")["joints"][:, 15]
    assert np.linalg.norm(heads - HEAD.position[:200], axis=1).max() < 0.25
    assert "<canvas" in (tmp_path / "body.html").read_text()


@pytest.mark.slow
def test_imitate_and_evaluate_agree(tmp_path, capsys):
    for seed in range(2):
        egomjx.write(generated.generate("walk", seed), tmp_path / f"walk{seed}.npz")
    single = printed(capsys, "imitate", tmp_path / "walk0.npz", "--no-assist")
    both = printed(capsys, "evaluate", "uhc", "--data", tmp_path, "--no-assist")
    assert set(single) & set(both) >= COMMON_KEYS | {"mpjpe_mm", "world_mpjpe_mm"}
    assert (both["success"], both["assist_force_n"]) == (1, 0)
    assert both["clips"][0]["world_mpjpe_mm"] >= both["clips"][1]["world_mpjpe_mm"]
    (row,) = (clip for clip in both["clips"] if clip["name"] == "walk0")
    assert row["mpjpe_mm"] == pytest.approx(single["mpjpe_mm"], abs=2)

    main(["evaluate", "kinpoly", "--data", str(tmp_path)])
    assert "2 of 2" in capsys.readouterr().out


@pytest.mark.slow
def test_benchmark_reports_each_size(capsys):
    report = printed(capsys, "benchmark", "--humanoids", 8, "--seconds", 0)
    assert (report["backend"], report["preset"]) == ("native", "cpu")
    (row,) = report["sizes"]
    assert row["humanoids"] == 8
    assert min(row["compile_seconds"], row["samples_per_second"], row["planned_memory_mb"]) > 0
