import json
from pathlib import Path

import numpy as np
import pytest

import egomjx
from egomjx.cli.main import main
from egomjx.methods.erd.motion.config import PRESETS
from egomjx.motion.motion import FPS, Motion
from tests.methods.erd.motion.swings import write_layout
from train import erd

WALK = egomjx.generate("walk", 900)


@pytest.fixture
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    egomjx.write(Motion(WALK.qpos[:130]), "walk.npz")
    return "walk.npz"


def reported(capsys, *arguments):
    main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


def joints(path):
    return np.load(path)["joints"]


@pytest.mark.slow
def test_clip_is_continued_from_the_chosen_time_with_the_future_only(clip, capsys):
    report = reported(capsys, "forecast", clip, "--at", 2, "--seconds", 1, "-o", "next.npz", "-o", "next.html")
    assert report["frames"] == len(joints("next.npz")) == FPS
    errors = np.linalg.norm(joints("next.npz") - WALK.joints[61:91], axis=-1).mean(axis=-1)
    frozen = np.linalg.norm(WALK.joints[60] - WALK.joints[61:91], axis=-1).mean(axis=-1)
    assert (errors < 0.4 * frozen).all()


@pytest.mark.slow
def test_samples_differ_from_each_other_and_follow_the_seed(clip, capsys):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        report = reported(capsys, "forecast", clip, "--samples", 2, "--seed", seed, "-o", f"{name}.npz")
    assert len(report["samples"]) == 2
    np.testing.assert_array_equal(joints("a-2.npz"), joints("b-2.npz"))
    assert min(np.abs(joints("a.npz") - joints(other)).max() for other in ("a-2.npz", "c.npz")) > 0.02


@pytest.mark.slow
def test_stream_writes_a_forecast_every_nine_frames(clip, capsys, tmp_path):
    report = reported(capsys, "forecast", clip, "--stream", "--method", "velocity", "--at", 1.6, "-o", "out/next.npz")
    assert [row["frame"] for row in report["forecasts"]] == [29, 38, 47]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [f"next-000{n}.npz" for n in (29, 38, 47)]


@pytest.mark.slow
def test_head_track_is_continued_without_seeing_what_follows(clip, capsys):
    head = egomjx.HeadTrack.of(WALK)
    rows = np.column_stack([np.arange(len(head)) / FPS, head.position, np.roll(head.world_from_head, -1, axis=1)])
    np.savetxt("walk.tum", rows)
    rows[100:, 1:4] = rows[100, 1:4]
    np.savetxt("halt.tum", rows)
    flags = ["--at", 3, "--seconds", 1, "--floor", 0, "--height", head.height, "--up", "z"]
    flags += ["--device-forward", "x", "--device-up", "z", "--length-unit", "m"]
    for name in ("halt", "walk"):
        report = reported(capsys, "forecast", f"{name}.tum", *flags, "-o", f"{name}-next.npz", "-o", "next.html")
    assert report["past_resets"] == 0
    for words in ("Past assist force", "Untracked limbs are estimated", "(--handedness)"):
        assert words in Path("next.html").read_text("utf-8")
    np.testing.assert_allclose(joints("halt-next.npz"), joints("walk-next.npz"), atol=2e-3)
    miss, covered = (
        np.linalg.norm(p - WALK.joints[120, 0]) for p in (joints("walk-next.npz")[-1, 0], WALK.joints[90, 0])
    )
    assert miss < 0.6 * covered


@pytest.mark.slow
def test_evaluation_lists_methods_or_clips(clip, capsys):
    arguments = ["evaluate", "erd", "--data", clip, "--methods", "frozen", "6gram", "--neighbours", clip]
    frozen, gram = reported(capsys, *arguments)["methods"]
    assert (frozen["starts"], frozen["starts_with_3s"]) == (9, 2)
    # Not quite 0: the last starts have too little after them to be their own match.
    assert gram["mpjpe_400ms_mm"] < 3 < 20 < frozen["mpjpe_400ms_mm"]
    main([*arguments, "--by-clip"])
    assert [line.split()[:1] for line in capsys.readouterr().out.splitlines()].count(["walk"]) == 2


@pytest.mark.slow
def test_training_on_human36m_layout_gives_the_papers_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data, small = str(write_layout(tmp_path / "h36m")), ["--encoder", "32", "--hidden", "32", "--decoder", "32"]
    erd.main(["--data", data, *small, "--horizon", "14", "--sequences", "16", "--lr", "0.01", "--decay", "100000"])
    capsys.readouterr()
    rows = {row["method"]: row for row in reported(capsys, "evaluate", "erd", "--data", data)["methods"]}
    assert list(rows) == ["frozen", "velocity", "6gram", "erd"]
    assert list(rows["erd"])[2:] == [f"angle_error_{ms}ms" for ms in range(80, 561, 80)]
    assert rows["erd"]["angle_error_400ms"] < 0.5 * rows["frozen"]["angle_error_400ms"]

    egomjx.write(WALK, "walk.npz")
    with pytest.raises(SystemExit, match="2"):
        main(["forecast", "walk.npz", "--checkpoint", "runs/erd"])
    assert "it is for 99 numbers of the Human3.6M layout" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "walk.npz"], "also an input"),
        (["--seconds", "nan"], "--seconds: it is nan"),
        (["--samples", "0"], "--samples: it is 0"),
        (["--samples", "2"], "one future only"),
        (["--at", "9"], "walk.npz lasts 4.30 s"),
        (["--at", "0.5", "--stream"], "needs 30 frames, and has 16"),
        (["--no-assist"], "nothing is simulated"),
        (["--height", "1.8"], "does not apply to a motion"),
        (["--checkpoint", "."], "frozen has no weights"),
        (["--neighbours", "."], "only 6gram"),
    ],
)
def test_mistake_gives_one_message_and_no_file(clip, tmp_path, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        main(["forecast", clip, "--method", "frozen", "-o", "next.bvh", *flags])
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == [clip]


@pytest.mark.slow
def test_training_can_add_the_clips_as_estimated_from_their_heads(clip):
    options = erd.Options(data=Path(clip), add_estimated=True, config=PRESETS["erd"]["cpu"])
    captured, estimated = options.motions()
    error = np.linalg.norm(captured.joints - estimated.joints, axis=-1).mean()
    assert 0.01 < error < 0.2


def test_each_table_of_a_stream_goes_on_from_its_own_past(clip, capsys):
    report = reported(capsys, "forecast", clip, "--method", "frozen", "--stream", "--at", 1.5, "-o", "next.csv")
    assert [row["frame"] for row in report["forecasts"]] == [29, 38]
    for frame in (29, 38):
        table = np.loadtxt(f"next-{frame:05d}.csv", delimiter=",", skiprows=1)
        np.testing.assert_allclose(table[:, 0], (frame + 1 + np.arange(90)) / FPS, atol=1e-6)
        np.testing.assert_allclose(table[0, 1:4], WALK.joints[frame, 0], atol=1e-3)
