import numpy as np
import pytest

from egomjx.datasets.clips import load_clips
from egomjx.formats.penn import JOINTS
from egomjx.methods.erd.video.evaluation import errors, evaluate, pck
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.shots import rendered_videos


def test_pck_of_a_case_worked_out_by_hand():
    truth = np.zeros((2, 13, 2))
    truth[:, JOINTS.index("left_hip")] = [[30, 40], [np.nan, np.nan]]
    guess = np.nan_to_num(truth)
    guess[0, :3, 0] += [9, 11, 30]
    guess[1, 0, 1] += 11  # This frame's torso is hidden, so it takes the other's 50 pixels.
    assert [pck(errors(guess, truth), tolerance) for tolerance in (0.1, 0.2, 0.5)] == pytest.approx([84, 88, 96])
    assert pck(errors(guess, truth * np.nan), 0.2) is None


@pytest.mark.slow
def test_shipped_erd_beats_its_baselines_on_unseen_rendered_walks(samples):
    report = evaluate(Labeller.load(), rendered_videos(load_clips(samples / "cmu/test/07").motions[:8]))
    now, ahead = ({name: row["pck_0.2"] for name, row in report[task].items()} for task in ("labelling", "forecasting"))
    assert now["erd"] > now["per_frame"] > 50
    assert ahead["erd"] > max(ahead["no_motion"], ahead["optical_flow"])
