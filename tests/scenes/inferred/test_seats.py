from dataclasses import replace

import numpy as np
import pytest

from egomjx import generated
from egomjx.body import rotations, skeleton
from egomjx.motion.head import Hands, HeadTrack
from egomjx.motion.scene import CHAIR
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.recordings.spells import runs
from egomjx.scenes.inferred.seats import AROUND, infer_seats, seat_over_time

# Paths of the neck: seconds since the last row, metres ahead of the seat, and height.
STAND = [(1, 0.4, 1.55)]
DOWN = [(0.7, 0.5, 1.1), (0.7, 0.1, 1.18), (2, 0.1, 1.18)]
UP = [(0.7, 0.5, 1.1), (0.7, 0.4, 1.55), (1, 0.4, 1.55)]
STOOL = [(1, 0.1, 1.42), (4, 0.1, 1.42), (1, 0.4, 1.55), *STAND]
ACROSS = [(1.5, -1, 1.55), (1.5, 0.4, 1.55)]  # Through the seat's place and back.


def track(*rows, at=(0, 0), heading=0.0, pitch=0.0, scale=1.0):
    seconds, ahead, level = np.transpose([(0, *rows[0][1:]), *rows])
    time = np.arange(0, seconds.sum(), 1 / 30)
    ahead, level = (np.interp(time, seconds.cumsum(), values) for values in (ahead, level))
    turn = rotations.multiply(rotations.about(rotations.Z, heading), rotations.about(rotations.Y, pitch))
    neck = np.column_stack([at[0] + ahead * np.cos(heading), at[1] + ahead * np.sin(heading), level])
    eyes = neck + rotations.rotate(turn, skeleton.EYES)
    return HeadTrack(eyes * scale, np.tile(turn, (len(time), 1)), skeleton.STATURE * scale)


def joined(first, second):
    fields = {
        name: np.vstack([getattr(first, name), getattr(second, name)]) for name in ("position", "world_from_head")
    }
    return replace(first, **fields, breaks=(len(first),))


@pytest.mark.parametrize("scale", [0.8, 1.15])
def test_chair_is_under_the_wearer_at_their_size(scale):
    scene, notes = infer_seats(track(*STAND, *DOWN, *UP, at=(3, -2), heading=2.0, scale=scale))
    assert scene.top == pytest.approx([0.45 * scale], abs=0.01)
    assert rotations.heading(scene.world_from_object) == pytest.approx([2.0])
    np.testing.assert_allclose(scene.centre[0, :2], np.array([3, -2]) * scale, atol=0.08)
    assert len(notes) == 1 and f"{scene.top[0]:.2f} m high" in notes[0]


def test_one_chair_serves_every_sit_in_one_place():
    twice = track(*STAND, *DOWN, *UP, *DOWN, *UP)
    scene, notes = infer_seats(joined(twice, track(*STAND, *DOWN, at=(0, 2))))
    assert scene.centre[:, 1] == pytest.approx([0, 2])
    assert "2 times" in notes[0] and "from 13.8 s" in notes[1]


@pytest.mark.parametrize("rows", [[(2, 0.1, 1.18), *UP], [(6, 0.1, 1.18)]], ids=["gets up", "stays"])
def test_track_that_begins_seated_has_its_chair(rows):
    assert infer_seats(track(*rows))[0].top == pytest.approx([0.45], abs=0.01)


def test_a_stool_is_backed_onto_and_holds_the_head_at_one_level():
    scene, notes = infer_seats(track(*STAND, (1, 0.1, 1.42), (4, 0.1, 1.42)))
    assert scene.top == pytest.approx([0.69], abs=0.01) and "a stool 0.69 m high" in notes[0]


@pytest.mark.parametrize(
    "head",
    [
        track(*STAND, (1, 0.55, 1.18), (20, 0.55, 1.18), (1, 0.4, 1.55), *STAND),
        track(*STAND, (0.7, 0.7, 1.1), (0.7, 0.4, 1.18), (3, 0.4, 1.18)),
        track(*STAND, (1, 0.1, 0.75), (3, 0.1, 0.75)),
        track(*STAND, (0.2, 0.1, 1.2), (1, 0.1, 1.2), (0.2, 0.4, 1.55), *STAND),
        track(*STAND, DOWN[0], (0.4, 0.1, 1.18), (0.3, 0.1, 1.18)),
        track((9, 0.1, 1.18), pitch=1.2),
        track((1, 0, 1.18), (9, 2, 1.18)),
        track((2, 0.1, 1.18)),
        track((0.03, 0, 1.18)),
        track(*STAND, (1, 0.42, 1.42), (9, 0.42, 1.42), (1, 0.4, 1.55), *STAND),
        track(*STAND, (1, 0.1, 1.42), (9, 0.1, 1.42), pitch=0.6),
    ],
    ids=[
        "crouch",
        "squat",
        "on the floor",
        "lunge",
        "ends too soon",
        "bend",
        "creep",
        "brief",
        "one frame",
        "knees",
        "stoop",
    ],
)
def test_other_ways_of_being_low_give_no_seat(head):
    scene, notes = infer_seats(head)
    assert (scene.objects, notes) == (0, [])


@pytest.mark.parametrize("seed", [2, 4])
def test_generated_sitter_is_over_the_inferred_seat(seed):
    motion = generated.generate_interaction("sit", seed)
    scene, _ = infer_seats(HeadTrack.of(motion))
    assert scene.top == pytest.approx(motion.scene.top[0], abs=0.06)
    pelvis = motion.qpos[motion.qpos[:, 2].argmin(), :3]
    assert np.all(np.abs(scene.local(pelvis))[0, :2] < scene.size[0, :2] / 2)


@pytest.mark.parametrize("name", ["basketball.tum", "vr-bowling.csv"])
def test_real_recordings_with_no_clear_sit_give_no_seat(samples, name):
    assert infer_seats(read_head(samples / "head" / name))[1] == []


def visits(head):
    """The seconds at which the seat comes and goes."""
    return [(spell.start / 30, spell.stop / 30) for spell in runs(seat_over_time(head)[0].kind[:, 0] == CHAIR)]


def test_chair_is_there_only_around_its_sit():
    ((comes, goes),) = visits(track(*STAND, (9, 0.4, 1.55), *DOWN, *UP, (9, 0.4, 1.55)))
    assert (comes, goes) == pytest.approx((10.25 - AROUND / 30, 14.55 + AROUND / 30), abs=0.1)


def test_chair_waits_for_a_wearer_who_crosses_its_place_just_before_or_after():
    head = track(*STAND, *ACROSS, (0.4, 0.4, 1.55), *DOWN, *UP[:2], (0.4, 0.4, 1.55), *ACROSS)
    there = seat_over_time(head)[0].kind[:, 0] == CHAIR
    ahead, level = (head.position - skeleton.EYES)[:, [0, 2]].T
    assert there[level < 1.35].all()
    assert not there[(level > 1.5) & (ahead < 0.2)].any()


def test_one_chair_is_taken_from_each_sit_to_the_next_while_it_is_away():
    head = joined(track(*STAND, *DOWN, *UP), track(*STAND, *DOWN, *UP, at=(0, 2)))
    scene, _ = seat_over_time(head)
    first, second = runs(scene.kind[:, 0] == CHAIR)
    assert scene.objects == 1
    np.testing.assert_allclose(scene.centre[first, 0, 1], 0, atol=0.01)
    np.testing.assert_allclose(scene.centre[second, 0, 1], 2, atol=0.01)


def test_chair_rolls_after_a_wearer_who_moves_for_good_and_not_after_a_lean():
    stay = (15, 0.1, 1.18)
    lean = [(0.4, 0.45, 1.12), (0.4, 0.1, 1.18)]
    rolled, leant = (
        seat_over_time(track(*STAND, *DOWN, stay, *rows))[0].centre[:, 0, 0]
        for rows in ([(1, 0.9, 1.18), (9, 0.9, 1.18)], [*lean, stay])
    )
    assert rolled[-1] - rolled[0] == pytest.approx(0.8, abs=0.05)
    assert np.ptp(leant) < 0.01


def test_chair_swivels_after_a_wearer_who_turns_for_good():
    head = track(*STAND, *DOWN, (25, 0.1, 1.18))
    turn = rotations.about(rotations.Z, np.interp(np.arange(len(head)), [600, 630], [0, 2.0]))
    head = replace(head, position=rotations.rotate(turn, head.position), world_from_head=turn)
    heading = rotations.heading(seat_over_time(head)[0].world_from_object[:, 0])
    assert heading[[100, -1]] == pytest.approx([0, 2.0], abs=0.15)


def test_stool_on_whose_place_the_wearer_also_walks_was_bent_knees():
    assert infer_seats(track(*STAND, *STOOL))[0].objects == 1
    assert infer_seats(track(*STAND, *STOOL, *ACROSS))[0].objects == 0


@pytest.mark.parametrize(
    ("hand", "stools"),
    [((0.3, 0.2, -0.55), 1), ((0, 0.75, -0.2), 0), ((0, 0.2, 0.4), 0)],
    ids=["in the lap", "spread", "raised"],
)
def test_arms_that_are_held_out_or_up_show_yoga_and_no_stool(hand, stools):
    head = track(*STAND, *STOOL)
    hands = Hands(head.position[:, None] + np.multiply(hand, [[1, 1, 1], [1, -1, 1]]), np.ones((len(head), 2), bool))
    assert infer_seats(replace(head, hands=hands))[0].objects == stools


@pytest.mark.parametrize(("seconds", "stools"), [(4, 0), (10, 0), (30, 1)])
def test_stepping_back_with_a_deep_dip_is_a_lunge_unless_it_is_held_too_long_for_one(seconds, stools):
    lunge = [(0.8, 0.2, 1.2), (0.8, 0.1, 1.42), (seconds, 0.1, 1.42)]
    assert infer_seats(track(*STAND, *lunge))[0].objects == stools


def test_dip_that_a_bow_explains_is_no_lunge():
    bow = [(0.6, 0.65, 1.27), (0.8, 0.1, 1.42), (4, 0.1, 1.42)]
    assert infer_seats(track(*STAND, *bow))[0].objects == 1


@pytest.mark.parametrize("name", ["yoga1", "yoga2", "yoga3"])
def test_real_yoga_gives_no_seat_with_hands_or_without(samples, name):
    head = read_head(samples / "vive" / "val" / f"{name}.csv", HeadOptions(fps=90))
    assert infer_seats(head)[1] == infer_seats(replace(head, hands=None))[1] == []


def test_head_that_is_held_while_the_headset_is_off_shows_no_seat_but_keeps_its_own():
    low, sit = track((9, 0.1, 1.18)), track(*STAND, *DOWN, (9, 0.1, 1.18))
    assert infer_seats(replace(low, worn=np.arange(len(low)) < 30))[0].objects == 0
    assert visits(replace(sit, worn=np.arange(len(sit)) < 130)) == [(0, len(sit) / 30)]


@pytest.mark.parametrize("level", [1.1, 1.25, 1.42])
def test_wearer_who_is_said_to_be_seated_has_a_seat_throughout(level):
    head = replace(track((2, 0.1, level), pitch=1.0), seated=True)
    scene, notes = infer_seats(head)
    assert scene.top == pytest.approx([level - 0.73], abs=0.01) and "is seated" in notes[0]
    assert visits(head) == [(0, 2)]


@pytest.mark.parametrize("standing", [4, 30])
def test_wearer_who_is_said_to_be_seated_and_gets_up_leaves_the_seat(standing):
    head = replace(track((6, 0.1, 1.18), *UP, (standing, 0.4, 1.55)), seated=True)
    assert infer_seats(head)[0].top == pytest.approx([0.45], abs=0.01)
    assert visits(head) == [(0, pytest.approx(9.2, abs=0.3))]
