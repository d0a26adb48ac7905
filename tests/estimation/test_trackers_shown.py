"""Which runs are shown the trackers, and what their reports say."""

import json
from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.api.estimate import TRACKERS_IGNORED
from egomjx.cli.main import main
from egomjx.control.perform import Performance
from egomjx.estimation.estimate import Estimation
from egomjx.motion.head import LEGS_INFERRED, HeadTrack
from tests.recordings.head_logs import write
from tests.recordings.test_head_trackers import logged, wide

DEMO = generated.demo()


@pytest.fixture(scope="module")
def estimator():
    return egomjx.load("plantrack")


def reading_trackers(monkeypatch, estimator, reads):
    monkeypatch.setattr(type(estimator), "uses_trackers", reads)


@pytest.mark.parametrize("data", ["log.csv", "clip.npz"])
@pytest.mark.parametrize(("reads", "flags", "rows"), [(True, [], 3), (True, ["--no-trackers"], 2), (False, [], 2)])
def test_only_the_third_row_is_shown_the_trackers(tmp_path, monkeypatch, capsys, estimator, data, reads, flags, rows):
    shown = []

    def run(_, heads, *__, **___):
        shown.append((bool(heads[0].hands), bool(heads[0].trackers)))
        return [Performance(DEMO[: len(head)], np.zeros((len(head), 6)), ()) for head in heads]

    monkeypatch.setattr(Estimation, "run", run)
    reading_trackers(monkeypatch, estimator, reads)
    write(tmp_path, wide(logged()), "log.csv")
    egomjx.write(DEMO, tmp_path / "clip.npz")
    main(["evaluate", "plantrack", "--data", str(tmp_path / data), "--json", *flags])
    report = json.loads(capsys.readouterr().out)
    assert shown == [(False, False), (True, False), (True, True)][:rows]
    assert "tracked_foot_error_mm" not in report | report["with_hands"]
    assert report["with_hands"]["wrist_error_deg"] < 1
    assert ("with_trackers" in report) == (rows == 3)
    if rows == 3:
        assert report["with_trackers"]["given"] == "head, hands, hip and feet"
        assert report["with_trackers"]["tracked_foot_error_mm"] < 5


@pytest.mark.parametrize(
    ("worn", "reads", "expected"),
    [
        ((1, 1, 1), True, []),
        ((1, 0, 0), True, [LEGS_INFERRED]),
        ((0, 1, 0), True, ["The right leg is inferred, as its foot has no tracker."]),
        ((1, 1, 1), False, [TRACKERS_IGNORED, LEGS_INFERRED]),
    ],
)
def test_a_report_says_which_legs_are_inferred(monkeypatch, estimator, worn, reads, expected):
    head = HeadTrack.of(DEMO[:30], trackers=True)
    head = replace(head, trackers=replace(head.trackers, tracked=head.trackers.tracked & np.array(worn, bool)))
    run = Estimation.run
    monkeypatch.setattr(
        Estimation, "run", lambda self, _, *rest, **how: run(self, [replace(head, trackers=None)], *rest, **how)
    )
    reading_trackers(monkeypatch, estimator, reads)
    report = egomjx.estimate(head, estimator).report
    assert [note for note in report["notes"] if "tracker" in note] == expected
    assert ("tracked_foot_error_mm" in report) == (LEGS_INFERRED not in expected)
