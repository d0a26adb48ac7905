"""Whether the headset is worn, and by whom."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, describe_head, read_flow, read_head
from egomjx.recordings.levels.floor import EYE_LEVEL
from tests.recordings.head_logs import CSV_HEADER, rows, says, spelled, truth, write

HANDS = "".join(f",{side}_hand_{axis}" for side in ("left", "right") for axis in "xyz")
VR = {"up": "+y", "device": ("-z", "+y")}


@cache
def stand():
    return HeadTrack.of(generated.generate("stand", 3))


def raised(track, metres):
    return replace(track, position=track.position + np.multiply.outer(metres, rotations.Z))


def laid_down(track, level, tilt=0.0, seconds=4, overhead=True):
    """From its last pose the headset is lifted off in 2 s, and then lies ahead, with a millimetre of noise."""
    random, share = np.random.default_rng(0), np.minimum(np.arange(1, 61 + 30 * seconds) / 60, 1)
    share, start = share**2 * (3 - 2 * share), track.position[-1]
    position = start + np.outer(share, [0.5, 0.2, level - start[2]])
    position[:, 2] += overhead * (0.15 + (start[2] - level) / 2) * np.sin(np.pi * share)
    turn = Rotation.from_quat(track.world_from_head[-1], scalar_first=True)
    turn = turn * Rotation.from_rotvec(np.outer(share, [tilt, 0, 0.3]) + random.normal(0, 5e-4, (len(share), 3)))
    return HeadTrack(position + random.normal(0, 1e-3, position.shape), turn.as_quat(scalar_first=True))


def backwards(track):
    return HeadTrack(track.position[::-1], track.world_from_head[::-1])


def joined(*tracks):
    return HeadTrack(*(np.vstack([getattr(t, field) for t in tracks]) for field in ("position", "world_from_head")))


def read(folder, track, hands=None, **options):
    values, header = rows(track, **VR), CSV_HEADER
    if hands is not None:
        values, header = np.hstack([values, (hands[..., [0, 2, 1]] * [1, 1, -1]).reshape(-1, 6)]), header + HANDS
    return read_head(write(folder, spelled(values, header, ",")), HeadOptions(**options))


def hanging(track):
    """Hands that swing at the sides."""
    swing = 0.1 * np.sin(np.arange(len(track)) / 5)[:, None, None] * [[1, 0, 0], [-1, 0, 0]]
    facing = rotations.about(rotations.Z, rotations.heading(track.world_from_head))
    return track.position[:, None] + rotations.rotate(
        facing[:, None], swing + np.array([[0, 0.2, -0.7], [0, -0.2, -0.7]])
    )


@pytest.mark.parametrize(("level", "tilt"), [(0.75, 0), (0.05, 1.6), (1.95, 0), (0.45, 3.1)])
def test_the_head_is_held_upright_while_the_headset_lies_somewhere(tmp_path, level, tilt):
    off = laid_down(truth(), level, tilt)
    logged = joined(truth(), off, backwards(off), backwards(truth()))
    track = read(
        tmp_path, logged, hanging(logged) * np.where(np.abs(np.arange(1080) - 540) < 130, np.nan, 1)[:, None, None]
    )
    marked = np.flatnonzero(~track.worn)
    assert set(range(375, 705)) <= set(marked) <= set(range(330, 750))
    assert track.height == pytest.approx(read(tmp_path, truth()).height, abs=0.01)
    assert np.abs(track.position - logged.position)[track.worn].max() < 1e-4
    assert np.abs(track.position[marked, 2] - truth().position[-1, 2]).max() < 0.04
    assert np.ptp(track.position[420:640], axis=0).max() < 1e-3
    assert rotations.rotate(track.world_from_head[420:640], rotations.Z)[:, 2].min() > 0.999
    assert np.linalg.norm(np.diff(track.position, axis=0), axis=1).max() < 0.06
    assert not track.hands.tracked[marked].any()
    assert says(track, "taken off")


def test_minutes_on_a_desk_before_and_after_say_nothing_of_the_axes_the_floor_or_the_height(tmp_path):
    before, after = backwards(laid_down(backwards(truth()), 0.8, 1.6, 60)), laid_down(truth(), 0.8, 1.6, 60)
    track = read(tmp_path, raised(joined(before, truth(), after), -0.8))
    assert track.worn.sum() == pytest.approx(360, abs=30)
    assert np.abs(track.position[1860:2220] - truth().position)[30:-30].max() < 0.02
    assert track.position[~track.worn, 2].min() > 1.5


def test_a_headset_that_is_put_on_elsewhere_is_reached_without_a_leap(tmp_path):
    off = laid_down(stand(), 0.8)
    turn, desk = rotations.about(rotations.Z, 3.0), off.position[-1]
    back = backwards(joined(stand(), off))
    back = HeadTrack(
        desk + rotations.rotate(turn, back.position - desk), rotations.multiply(turn, back.world_from_head)
    )
    track = read(tmp_path, joined(stand(), off, back), up="y", device_forward="-z", device_up="y")
    assert np.linalg.norm(np.diff(track.position, axis=0), axis=1).max() < 0.03
    assert (
        np.linalg.norm(rotations.difference(track.world_from_head[1:], track.world_from_head[:-1]), axis=1).max() < 0.1
    )


def in_hand(track, seconds=4):
    """The headset goes over the head, and then swings at the hip with its lenses down."""
    off = laid_down(track, 0.9, 0, seconds)
    share = np.minimum(np.arange(len(off)) / 60, 1)
    swing = share * np.sin(np.arange(len(off)) / 6)
    turn = rotations.multiply(off.world_from_head, rotations.about(rotations.Y, 1.4 * share + 0.1 * swing))
    return HeadTrack(off.position + np.outer(swing, [0.04, 0, 0]), turn)


def test_a_headset_that_hangs_from_a_hand_is_not_worn(tmp_path):
    off = in_hand(stand())
    track, start = read(tmp_path, joined(stand(), off, backwards(off), backwards(stand()))), len(stand())
    assert (
        set(range(start + 15, start + 345)) <= set(np.flatnonzero(~track.worn)) <= set(range(start - 10, start + 370))
    )
    assert track.height == pytest.approx(1.73, abs=0.015)


def test_a_log_may_start_as_the_headset_is_put_on_and_end_as_it_is_taken_off(tmp_path):
    before, after = backwards(in_hand(backwards(stand()), 1)), laid_down(stand(), 0.75, seconds=0)
    track = read(tmp_path, joined(before, stand(), after))
    assert track.worn[100:-70].all()
    assert not track.worn[np.r_[:75, -45:0]].any()
    assert track.height == pytest.approx(1.73, abs=0.015)
    assert track.position[:, 2].min() > 1.55


def test_a_headset_that_goes_to_sleep_as_it_is_laid_down_is_not_worn(tmp_path):
    off = laid_down(stand(), 0.75, seconds=0)
    values = rows(joined(stand(), off, backwards(off), backwards(stand())))
    values[len(values) // 2 :, 0] += 40
    track = read_head(write(tmp_path, values))
    assert track.position[:, 2].min() > 1.55
    assert not track.worn[len(stand()) + 15 : -len(stand()) - 15].any()


@pytest.mark.parametrize("rise", [0.4 - 4.9 * (np.arange(-8, 9) / 30) ** 2, np.full(30, 0.08)], ids=["jump", "tiptoe"])
def test_going_up_and_then_bending_down_is_no_taking_off(tmp_path, rise):
    bend = np.clip((np.arange(len(stand())) - 125) / 25, 0, 1)
    level = np.pad(rise, (120 - len(rise), len(stand()) - 120)) - 0.7 * bend
    turn = rotations.multiply(stand().world_from_head, rotations.about(rotations.Y, 1.4 * bend))
    bent = replace(raised(stand(), level), world_from_head=turn)
    assert read(tmp_path, bent, up="y", device_forward="-z", device_up="y").worn is None


def test_a_pause_after_which_the_head_is_where_it_was_is_no_rest(tmp_path):
    values = rows(stand())
    values[100:, 0] += 30
    assert read_head(write(tmp_path, values)).worn is None


def test_a_device_that_never_moves_is_never_worn(tmp_path):
    values = rows()
    values[:, 1:] = values[0, 1:]
    track = read_head(write(tmp_path, values))
    assert not track.worn.any()
    assert says(track, "motionless")


def test_a_still_head_whose_hands_move_is_worn(tmp_path):
    frames = np.minimum(np.arange(300), 150)
    frozen = HeadTrack(stand().position[frames], stand().world_from_head[frames])
    assert read(tmp_path, frozen, hanging(frozen)).worn is None
    assert not read(tmp_path, frozen).worn[160:].any()


def test_someone_who_lies_down_and_keeps_still_wears_it(tmp_path):
    lying = laid_down(stand(), 0.2, 1.6, 8, overhead=False)
    stirring = np.outer(0.01 * np.sin(np.arange(300) / 4) * (np.arange(300) < 150), [1, 0, 0])
    assert read(tmp_path, joined(stand(), replace(lying, position=lying.position + stirring))).worn is None


def bump(metres):
    return metres * np.interp(np.arange(len(stand())), [60, 75, 105, 120], [0, 1, 1, 0])


@pytest.mark.parametrize("origin", [0, -1.6])
def test_a_lifted_headset_does_not_make_the_wearer_taller(tmp_path, origin):
    track = read(tmp_path, raised(stand(), origin + bump(0.25)))
    assert track.height == pytest.approx(1.73, abs=0.015)
    assert np.abs(track.position[:, 2] - stand().position[:, 2]).max() < 0.03
    assert not track.worn[70:110].any()


@pytest.mark.parametrize(("metres", "seconds"), [(0.5, 1), (0.25, 9)])
def test_a_high_or_long_lift_is_found_over_a_known_floor(tmp_path, metres, seconds):
    long = joined(stand(), backwards(stand()), stand())
    lift = np.interp(np.arange(len(long)) / 30, [3, 3.7, 3.7 + seconds, 4.4 + seconds], [0, metres, metres, 0])
    track = read(tmp_path, raised(long, lift))
    assert track.height == pytest.approx(1.73, abs=0.015)
    assert not track.worn[lift > 0.1].any()


def test_a_headset_that_is_lifted_on_the_move_does_not_make_the_wearer_taller(tmp_path):
    lift = np.interp(np.arange(len(truth())), [120, 135, 180, 195], [0, 0.3, 0.3, 0])
    assert read(tmp_path, raised(truth(), lift)).height == pytest.approx(read(tmp_path, truth()).height, abs=0.015)


def test_straightening_up_from_a_crouch_is_no_lift(tmp_path):
    track = read(tmp_path, raised(stand(), bump(0.3) - 0.3))
    assert track.worn is None
    assert track.height == pytest.approx(1.73, abs=0.02)


def test_the_height_is_never_from_eyes_higher_than_any_in_the_log(tmp_path):
    bowed = replace(
        stand(), world_from_head=rotations.multiply(stand().world_from_head, rotations.about(rotations.Y, 0.5))
    )
    assert read(tmp_path, bowed).height * EYE_LEVEL == pytest.approx(stand().position[:, 2].max() + 0.01, abs=1e-4)


def test_a_low_head_that_strolls_about_is_a_childs(tmp_path):
    time = np.arange(len(stand())) / 30
    way = np.column_stack([0.3 * time, 0 * time, 0.008 * np.sin(10 * time)])
    child = replace(stand(), position=stand().position * 1.2 / 1.73 + way)
    assert read(tmp_path, child).height == pytest.approx(1.2, abs=0.03)


@pytest.mark.parametrize(("eyes", "seated_eyes"), [(1.33, 1.33), (1.15, 1.15), (0.0, 1.2)])
def test_a_head_that_may_be_seated_gets_a_note_and_the_flag_seats_it(tmp_path, eyes, seated_eyes):
    low = raised(stand(), eyes - np.median(stand().position[:, 2]))
    plain, seated = read(tmp_path, low), read(tmp_path, low, seated=True)
    assert says(plain, "--seated")
    assert (plain.seated, seated.seated, seated.height) == (False, True, 1.73)
    assert np.median(seated.position[:, 2]) == pytest.approx(seated_eyes, abs=0.015)


def test_a_standing_adult_is_not_asked_about_sitting_and_is_seated_only_on_request(tmp_path):
    assert not says(read(tmp_path, stand()), "--seated")
    assert np.median(read(tmp_path, stand(), seated=True, height=1.6).position[:, 2]) == pytest.approx(1.1, abs=0.01)
    assert says(read(tmp_path, stand(), seated=True, floor=0.0), "no seat would give")
    assert describe_head(tmp_path / "head.txt")["worn"] == 1


def test_flow_knows_no_seat(tmp_path):
    with pytest.raises(InputError, match="--seated"):
        read_flow(tmp_path / "clip.mp4", HeadOptions(seated=True))


@pytest.mark.parametrize("frames", [1, 20], ids=["relabelled", "handed over"])
def test_swapped_controllers_go_back_to_the_hands_that_hold_them(tmp_path, frames):
    hands = hanging(truth())
    share = np.clip((np.arange(360) - 200) / frames, 0, 1)[:, None, None]
    track = read(tmp_path, truth(), hands + share * (hands[:, ::-1] - hands), handedness="right")
    settled = (share[:, 0] % 1 == 0) & track.hands.tracked
    assert settled.mean() > 0.9
    assert np.abs(track.hands.position - hands)[settled].max() < 1e-3
    assert says(track, "swapped")


def test_folded_arms_are_not_swapped(tmp_path):
    facing = rotations.about(rotations.Z, rotations.heading(truth().world_from_head))
    folded = truth().position[:, None] + rotations.rotate(
        facing[:, None], np.array([[0.1, -0.18, -0.45], [0.1, 0.18, -0.45]])
    )
    share = np.clip((np.arange(360) - 90) / 20, 0, 1)[:, None, None]
    hands = hanging(truth()) * (1 - share) + folded * share
    assert np.abs(read(tmp_path, truth(), hands, handedness="right").hands.position - hands).max() < 1e-3
