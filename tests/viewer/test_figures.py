import numpy as np

from egomjx.motion.head import HeadTrack
from egomjx.scoring.report import score
from egomjx.viewer.figures import figures
from egomjx.viewer.replay import Replay
from tests.viewer.walk import walk


def test_report_is_put_in_words_with_assist_and_resets_first():
    report = {
        "frames": 3,
        "method": "kinpoly",
        "mpjpe_mm": np.float32(17.4),
        "world_mpjpe_mm": None,
        "penetration_mm": 0.034,
        "foot_slide_mm": float("nan"),
        "success": np.False_,
        "clips": [{"frames": 3}],
        "assist_force_n": 0.0,
        "assist_torque_nm": None,
        "resets": np.int64(0),
    }
    assert [figure[:4] for figure in figures(Replay(walk(3), report=report))] == [
        ("Resets", "0", True, False),
        ("Assist force", "0 N", True, False),
        ("Assist torque", "not measured", True, False),
        ("Success", "no: it was reset", False, True),
        ("Joint error", "17 mm", False, False),
        ("Foot slide", "nan mm/frame", False, False),
        ("Penetration", "0.034 mm", False, False),
        ("Method", "kinpoly", False, False),
    ]


def test_resets_are_counted_even_without_a_report():
    (resets,) = figures(Replay(walk(3), reset_frames=np.array([1, 2])))
    assert resets[:4] == ("Resets", "2", True, True)
    assert figures(Replay(walk(3))) == []


def test_every_figure_of_a_score_has_a_meaning_and_every_measure_a_unit():
    motion = walk(8)
    report = score(motion, np.ones((8, 6)), [], walk(8, speed=1), HeadTrack.of(motion, hands=True))
    shown = figures(Replay(motion, report=report))
    assert all(figure.meaning for figure in shown)
    assert [figure.label for figure in shown if " " not in figure.text] == ["Resets"]
    assert ("Assisted", "100 % of frames") in [figure[:2] for figure in shown]


def test_unknown_key_takes_its_unit_from_its_last_word():
    shown = figures(Replay(walk(1), report={"step_length_m": 0.7, "n": 3}))
    assert [figure[:2] for figure in shown] == [("Step length", "0.7 m"), ("N", "3")]
