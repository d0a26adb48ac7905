import numpy as np

from egomjx.body import rotations
from egomjx.live.hands import HandFinder

HEAD = np.array([0, 0, 1.6])


def sides(finder, seconds, resting=(), **leftward):
    """Which controllers are the left and right hand, after keeping so far to the left of a swaying head."""
    for frame in range(round(30 * seconds)):
        sway = np.array([0.05 * np.sin(frame / 5), 0, 0])
        places = {name: np.array([0.2, y, 1.0]) + sway * (name not in resting) for name, y in leftward.items()}
        hands = finder.hands(places, HEAD + sway, rotations.IDENTITY)
    return tuple(name or None for name in hands)


def test_sides_hold_through_folded_arms_and_follow_a_swap():
    finder = HandFinder()
    assert sides(finder, 2, a=-0.25, b=0.25) == ("b", "a")
    assert sides(finder, 20, a=0.15, b=-0.15) == ("b", "a")
    assert sides(finder, 2, a=0.25, b=-0.25) == ("a", "b")


def test_serial_that_names_a_side_is_believed():
    found = sides(HandFinder(), 2, Controller_Right=0.3, Controller_Left=-0.3)
    assert found == ("Controller_Left", "Controller_Right")


def test_lone_controller_is_on_its_own_side():
    assert sides(HandFinder(), 1, a=-0.2) == (None, "a")
    assert sides(HandFinder(), 1, a=0.2) == ("a", None)


def test_controller_put_down_or_out_of_reach_is_no_hand():
    finder = HandFinder()
    assert sides(finder, 2, resting=["a"], a=0.25, b=-0.25, spare=3.0) == (None, "b")
    assert sides(finder, 0.5, a=0.25, b=-0.25, spare=3.0) == ("a", "b")
