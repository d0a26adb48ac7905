from dataclasses import replace

import pytest

from egomjx.control import forces
from egomjx.motion.head import LEGS_INFERRED, HeadTrack
from egomjx.recordings.heads import read_head
from egomjx.viewer.notes import caveats, notes
from egomjx.viewer.replay import Replay
from tests.recordings.head_logs import CSV_HEADER, rows, spelled, write
from tests.viewer.walk import pressing, walk


def test_notes_of_report_head_track_and_past_are_each_given_once():
    head = replace(HeadTrack.of(walk(3)), notes=("Up is +Z.", "A gap was bridged."))
    past = replace(walk(3), notes=("Its rate is 60 a second.",))
    replay = Replay(walk(3), head=head, past=past, report={"notes": ["It fell.", "Up is +Z."]})
    assert notes(replay) == (["It fell."], ["Up is +Z.", "A gap was bridged.", "Its rate is 60 a second."])


def test_what_a_log_lost_is_a_warning_and_how_it_was_read_is_not(tmp_path):
    values = rows(HeadTrack.of(walk(120)))
    values[50, 1] = float("nan")
    warnings, assumptions = notes(Replay(head=read_head(write(tmp_path, spelled(values, CSV_HEADER, ",")))))
    assert any("unreadable" in warning for warning in warnings)
    for flag in ("(--time-unit)", "(--up)", "(--height)"):
        assert any(flag in assumption for assumption in assumptions)


def test_forces_that_leave_out_a_seat_are_a_warning():
    dynamics = pressing(walk(3), (0, 0, 0.1), (0, 0, 0.1))
    dynamics.other[:, 2] = 500
    (remark,) = forces.remarks(dynamics)
    assert notes(Replay(walk(3), report={"notes": [remark]})) == ([remark], [])


@pytest.mark.parametrize("how", [{"inferred": True}, {"report": {"head_error_mm": 20.0}}])
def test_only_an_estimate_is_called_one(how):
    assert caveats(Replay(walk(1), **how)) == ["Untracked limbs are estimated."]
    assert caveats(Replay(walk(1), head=HeadTrack.of(walk(1)))) == []


def test_inferred_legs_are_a_caveat_and_no_warning():
    replay = Replay(walk(1), report={"notes": [LEGS_INFERRED]}, inferred=True)
    assert caveats(replay) == ["Untracked limbs are estimated.", "The legs are inferred."]
    assert notes(replay) == ([], [LEGS_INFERRED])
