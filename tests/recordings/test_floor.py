import numpy as np
import pytest

from egomjx.recordings.levels import floor as floors
from egomjx.recordings.levels.climbs import Flight
from egomjx.recordings.levels.floor import EYE_LEVEL, find_stance
from egomjx.recordings.poses import Findings, Poses

TIME = np.arange(1800) / 30
STANDING, WALKING = 1.61, 1.58  # m: the eyes of a wearer of 1.73 m, at ease and at 1.2 m/s.


def stance(level, speed=0.0, height=None, floor=None, stated=None):
    position = np.column_stack([speed * TIME, 0 * TIME, level + 0 * TIME])
    findings = Findings("file")
    found = find_stance(Poses(TIME, position, np.tile([1.0, 0, 0, 0], (len(TIME), 1))), findings, height, floor, stated)
    return found.floor, found.height, " ".join(findings.notes)


def jumps(every):
    return np.maximum(0, 0.4 - 4.9 * (TIME % every - 1) ** 2)


@pytest.mark.parametrize(
    ("level", "speed"),
    [
        (STANDING, 0),
        (WALKING + 0.02 * np.sin(12 * TIME), 1.2),
        (STANDING + jumps(every=60), 0),
        (STANDING + jumps(every=2), 0),
        (STANDING - 0.6 * (TIME > 3), 0),
        (WALKING + 0.02 * np.sin(12 * TIME) - 0.4 * (TIME > 3), 1.2),
    ],
    ids=["stands", "walks", "jumps once", "keeps jumping", "long crouch", "long crouched walk"],
)
def test_floor_and_height_follow_from_the_upright_level(level, speed):
    shown = min(1.73, np.max(level) / EYE_LEVEL)
    assert stance(level, speed)[:2] == pytest.approx((0, shown), abs=0.015)
    assert stance(level - 1.5, speed)[:2] == pytest.approx((-1.5, 1.73), abs=0.015)
    assert stance(level + 7, speed, floor=7)[:2] == pytest.approx((7, shown), abs=0.015)


@pytest.mark.parametrize("seated", [1.15, 1.35])
@pytest.mark.parametrize("origin", [0, -1.5])
def test_a_moment_of_standing_outweighs_minutes_of_sitting(seated, origin):
    time = np.arange(9000) / 30
    position = np.column_stack([0 * time, 0 * time, origin + np.where(time < 3, STANDING, seated)])
    head = Poses(time, position, np.tile([1.0, 0, 0, 0], (len(time), 1)))
    assert find_stance(head, Findings("file"), None, None, None) == pytest.approx((origin, 1.73), abs=0.015)


@pytest.mark.parametrize("rise", [0.15, 0.5])
@pytest.mark.parametrize("until", [10, 60])
def test_the_floor_is_where_the_walk_began_and_not_on_a_step(rise, until):
    level = WALKING + 0.02 * np.sin(12 * TIME) + rise * ((TIME > 3) & (until > TIME))
    assert stance(level, 1.2)[:2] == pytest.approx((0, 1.73), abs=0.015)
    assert stance(level - 1.5, 1.2)[:2] == pytest.approx((-1.5, 1.73), abs=0.015)
    assert stance(level, 1.2, height=1.73)[0] == 0


def test_a_given_height_places_the_floor():
    assert stance(0, height=1.9)[0] == pytest.approx(0.01 - 1.9 * 1.62 / 1.73)
    assert stance(STANDING, height=1.75)[0] == 0
    assert stance(STANDING, height=1.5)[0] == pytest.approx(1.62 - 1.5 * 1.62 / 1.73)


def test_low_eyes_are_a_child_if_they_walk_and_a_seated_adult_if_not():
    assert stance(1.1 + 0.02 * np.sin(12 * TIME), speed=1.0)[:2] == pytest.approx((0, 1.2), abs=0.01)
    assert stance(1.1)[:2] == (0, 1.73)


def test_a_stated_floor_is_used_only_where_a_person_could_stand_on_it():
    assert stance(0.3, stated=-1.4)[0] == -1.4
    floor, _, notes = stance(0.3, stated=-140)
    assert floor == pytest.approx(0.3 - STANDING)
    assert "Ignored the header's floor" in notes


def test_a_height_that_cannot_reach_the_given_floor_is_reported():
    assert "too high for the feet to reach" in stance(STANDING, height=1.5, floor=0)[2]


def test_a_hill_is_flattened():
    level = 0.1 * np.clip(TIME, 10, 50)
    floor, _, notes = stance(level, speed=1.2)
    np.testing.assert_allclose((level - floor)[30:-30], WALKING, atol=0.03)
    assert "rises and falls by 4.0 m" in notes


@pytest.mark.parametrize(("seconds", "eyes"), [(20, STANDING - 0.16), (600, STANDING)])
def test_low_flight_lowers_the_eyes_unless_a_long_log_is_nearly_all_at_its_top(seconds, eyes, monkeypatch):
    time = np.arange(30 * seconds) / 30
    position = np.column_stack([0 * time, 0 * time, STANDING - 0.16 * np.clip(5 - time, 0, 1)])
    monkeypatch.setattr(floors, "flights", lambda neck: [Flight(slice(120, 150), 0.16, slice(60, 120), certain=True)])
    head = Poses(time, position, np.tile([1.0, 0, 0, 0], (len(time), 1)))
    assert find_stance(head, Findings("file"), None, 0.0, None).height == pytest.approx(eyes / EYE_LEVEL, abs=0.02)
