from dataclasses import replace

import numpy as np

from egomjx.motion.head import HeadTrack
from egomjx.viewer.figures import Figure, figures, notes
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
    assert figures(Replay(walk(3), report=report)) == [
        Figure("Resets", "0", always_shown=True, alert=False),
        Figure("Assist force", "0 N", always_shown=True, alert=False),
        Figure("Assist torque", "not measured", always_shown=True, alert=False),
        Figure("Success", "no", always_shown=False, alert=True),
        Figure("MPJPE", "17 mm", always_shown=False, alert=False),
        Figure("Foot slide", "nan mm", always_shown=False, alert=False),
        Figure("Penetration", "0.034 mm", always_shown=False, alert=False),
        Figure("Method", "kinpoly", always_shown=False, alert=False),
    ]


def test_resets_are_counted_even_without_a_report():
    assert figures(Replay(walk(3), reset_frames=np.array([1, 2]))) == [Figure("Resets", "2", True, True)]
    assert figures(Replay(walk(3))) == []


def test_notes_of_report_and_head_track_are_each_given_once():
    head = replace(HeadTrack.of(walk(3)), notes=("Up is +Z.", "A gap was bridged."))
    replay = Replay(head=head, report={"notes": ["It fell.", "Up is +Z."]})
    assert notes(replay) == ["It fell.", "Up is +Z.", "A gap was bridged."]
