"""The layouts that VR programs write: each gives the head and the hands, and what is left unused is named."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.heads import read_head
from egomjx.recordings.logs.log import Stated, read_poses
from tests.recordings.head_logs import assert_same, says, write
from tests.recordings.vr_logs import assert_poses, assert_walk, table, values

pytestmark = pytest.mark.filterwarnings("error")

SOME = slice(100, 160)
HEAD = "time=time; HeadPos{X}=head; HeadRot{X}=turn"


def read(tmp_path, columns, stated=None, **spelling):
    return read_poses(write(tmp_path, table(columns, rows=SOME, **spelling)), stated or Stated())


@pytest.mark.parametrize(
    "columns",
    [
        "LeftTouchPos{X}=left; LeftTouchOrientation{X}=turn; RightTouchPos{X}=right; " + HEAD,
        "uptime=time; PosLH{X}=left; RotLH{X}=turn; PosHead{X}=head; RotHead{X}=turn; PosRH{X}=right; RotRH{X}=turn",
        "time_ms=ms; hmd_{x}=head; hmd_rot_{x}=euler; lc_{x}=left; lc_rot_{x}=euler; rc_{x}=right; rc_rot_{x}=euler",
        "t=time; HMDP{X}=head; HMDR{X}=euler; LCP{X}=left; LCR{X}=euler; RCP{X}=right; RCR{X}=euler",
        "t=time; LHP{X}=left; LHQ{X}=turn; RHP{X}=right; RHQ{X}=turn; HEADP{X}=head; HEADQ{X}=turn",
        "t=time; head{x}=head; headr{x}=euler; lhand{x}=left; lhandr{x}=euler; rhand{x}=right; rhandr{x}=euler",
        "t=time; hmdpos{x}=head; hmdquat{x}=turn; ltouchpos{x}=left; rtouchpos{x}=right",
        "t=time; {x}head=head; q{x}head=turn; {x}lh=left; pos{x}righthand=right",
        "t=time; hmd{x}pos=head; hmd{x}rot=euler; lh{x}pos=left; rh{x}pos=right",
        "t=time; handr{x}=right; handl{x}=left; campos{x}=head; camrot{x}=turn",
        "t=time; h.p.{x}=head; h.r.{x}=turn; l.p.{x}=left; l.r.{x}=turn; r.p.{x}=right; r.r.{x}=turn",
        "t=time; H_Pos_{X}=head; H_Rot_{X}=euler; L_Pos_{X}=left; L_Rot_{X}=euler; R_Pos_{X}=right; R_Rot_{X}=euler",
        "t=time; posHMD_{x}=head; rotHMD_{x}=turn; posLeft_{x}=left; rotLeft_{x}=turn; posRight_{x}=right",
        "t=time; CenterEyeAnchor.pos.{x}=head; CenterEyeAnchor.rot.{x}=turn; LTouch.pos.{x}=left; RTouch.pos.{x}=right",
        "t=time; hp{x}=head; hr{x}=turn; lp{x}=left; lr{x}=turn; rp{x}=right; rr{x}=turn",
        "t=time; user_{x}=head; user_q{x}=turn; LeftVive_{x}=left; LeftVive_q{x}=turn; RightVive_{x}=right",
        HEAD + "; Wand_L_{x}=left; Wand_R_{x}=right",
        HEAD + "; LCon{X}=left; RCon{X}=right; LeftTouchpad{X}=other; LeftGazeOrigin{X}=other",
        HEAD + "; LeftControler{X}=left; RightControler{X}=right",
        HEAD + "; right_{x}=across; up_{x}=up; forward_{x}=forward; LH_{x}=left; RH_{x}=right",
        "uptime=time; dPosLH{X}=d left; dPosHead{X}=d head; dRotHead{X}=d turn; dPosRH{X}=d right; "
        "cPosLH{X}=left; cPosHead{X}=head; cRotHead{X}=euler; cPosRH{X}=right",
        "t=time; HeadDeltaPos{X}=d head; HeadDeltaRot{X}=d turn; LeftHandDeltaPos{X}=d left; HeadPos{X}=head; "
        "HeadRot{X}=turn; LeftHandPos{X}=left; RightHandPos{X}=right",
        "t=time; head_dpos_{x}=d head; head_drot_{x}=d turn; head_pos_{x}=head; head_rot_{x}=turn; "
        "left_hand_d{x}=d left; left_hand_{x}=left; right_hand_d{x}=d right; right_hand_{x}=right",
        "t=time; HeadMovePos{X}=d head; HeadMoveRot{X}=d turn; HeadPos{X}=head; HeadRot{X}=turn; "
        "LHandStep{X}=d left; LHand{X}=left; RHandStep{X}=d right; RHand{X}=right",
        HEAD + "; RelPosLHandHead{X}=left offset; RelPosRHandHead{X}=right offset; PosLH{X}=left; PosRH{X}=right",
        "t=time; HMDPosition{X}=head; HMDRotation{X}=turn xyz; HMDRotationHuh=turn w; LH{X}=left; RH{X}=right",
        "t=time; head_{x}=head; head_q{x}=turn xyz; LH{X}=left; RH{X}=right",
        "t=time; P1_Head{X}=head; P1_HeadQ{X}=turn; P2_LeftHand{X}=other; P1_LeftHand{X}=left; P1_RightHand{X}=right",
    ],
    ids=lambda columns: columns[-50:],
)
def test_the_head_and_hands_are_found_under_the_names_that_programs_give_them(tmp_path, columns):
    log = read(tmp_path, columns)
    assert_poses(log, rows=SOME)
    assert not any("not used" in note for note in log.notes)


@pytest.mark.parametrize(
    ("axes", "cell", "inner"),
    [
        ("", "({})", ", "),
        ("", "{}", ","),
        ("", "{}", " "),
        ("", "{}", ";"),
        ("", "{}", "|"),
        ("", "<{}>", ", "),
        ("{X}", "", ""),
        (".{x}", "", ""),
    ],
)
@pytest.mark.parametrize("separator", ["|", " | "])
def test_a_table_split_by_bars_gives_its_up_and_look_directions(tmp_path, axes, cell, inner, separator):
    columns = f"Timestamp=filetime; HeadUpDir{axes}=up; HeadLookDir{axes}=forward; HeadPosition{axes}=head"
    log = read(tmp_path, columns, separator=separator, cell=cell, inner=inner)
    np.testing.assert_allclose(log.position, values()["head"][SOME], atol=1e-5)
    np.testing.assert_allclose(log.rotation_cells, np.hstack([values()["forward"], values()["up"]])[SOME], atol=1e-5)
    np.testing.assert_allclose(np.diff(log.time), 1e7 / 30, atol=20)


def test_unnamed_directions_are_not_taken_for_a_quaternion(tmp_path):
    content = table("t=time; a{x}=up; b{x}=forward; c{x}=head", rows=SOME).split("\n", 1)[1]
    with pytest.raises(InputError, match="do not hold both"):
        read_poses(write(tmp_path, content))


@pytest.mark.parametrize("rotation", ["turn", "euler"])
def test_a_vector_in_bare_cells_may_have_one_name_over_them(tmp_path, rotation):
    columns = f"Time=time; LeftHandPos=left; HeadPosition=head; HeadRotation={rotation}; RightHandPos=right"
    assert_poses(read(tmp_path, columns, cell="{}", inner=","), rows=SOME)


@pytest.mark.parametrize(
    "names",
    [("pos", "upVector", "viewDirection"), ("HeadPos", "HeadUp", "HeadGaze"), ("headpos", "headupdir", "headlookdir")],
)
def test_an_up_vector_goes_with_the_direction_that_it_is_square_to(tmp_path, names):
    log = read(tmp_path, "t=time; {}{{x}}=head; {}{{x}}=up; {}{{x}}=forward".format(*names))
    np.testing.assert_allclose(log.position, values()["head"][SOME], atol=1e-5)
    np.testing.assert_allclose(log.rotation_cells, np.hstack([values()["forward"], values()["up"]])[SOME], atol=1e-5)


@pytest.mark.parametrize(
    "beside", ["", "; GazeQ{X}=turn; GazePos{X}=other; GazeValid=zero", "; LH{X}=left; RH{X}=right"]
)
def test_a_row_for_each_numbered_view_gives_the_point_between_the_eyes(tmp_path, beside):
    source = {key: np.repeat(column[SOME], 2, axis=0) for key, column in values().items()}
    source["view"] = np.arange(len(source["time"])) % 2
    source["head"] = source["head"] + 0.064 * (source["view"][:, None] - 0.5) * source["across"]
    content = table("ViewIndex=view; Position{X}=head; Quaternion{X}=turn; timestamp=ms" + beside, source=source)
    assert_poses(read_poses(write(tmp_path, content)), hands="LH" in beside, rows=SOME)


@pytest.mark.parametrize("frame", ["in head", "offset"])
def test_hands_that_are_given_from_the_head_settle_the_handedness_and_arrive_in_the_world(tmp_path, frame):
    track = read_head(write(tmp_path, table(f"{HEAD}; LeftHand{{X}}=left {frame}; RightHand{{X}}=right {frame}")))
    assert_walk(track)
    assert says(track, "--hands-frame")


def test_hands_in_a_rigs_coordinates_are_not_taken_for_the_heads_and_the_flag_decides(tmp_path):
    source = values() | {side: values()[f"{side} in head"] + [0, 1.6, 0] for side in ("left", "right")}
    source["head"] = source["head"] + [20, 0, 20]
    columns = HEAD + "; LeftHand{X}=left; RightHand{X}=right"
    assert not read(tmp_path, columns, source=source).limbs_on_device
    assert read(tmp_path, columns, Stated(hands_frame="head"), source=source).limbs_on_device


def test_unitys_rotation_without_w_is_a_quaternion(tmp_path):
    track = read_head(write(tmp_path, table("time=time; HMD_position_{x}=head; HMD_rotation_{x}=turn xyz")))
    assert_same(track)
    assert says(track, "w is left out")


@pytest.mark.parametrize("positive", [True, False])
def test_a_missing_w_is_restored_through_whole_turns(tmp_path, positive):
    time = np.arange(200) / 30
    turns = Rotation.from_euler("YX", np.column_stack([1.7 * time, 0.2 * np.sin(time)]))
    source = {"time": time, "head": values()["head"][:200], "turn": turns.as_quat(canonical=positive)[:, :3]}
    log = read_poses(write(tmp_path, table(HEAD, source=source)), Stated(angles="quaternion"))
    assert (Rotation.from_quat(log.rotation, scalar_first=True) * turns.inv()).magnitude().max() < 0.01


def test_small_radians_of_a_head_that_looks_along_minus_z_stay_radians(tmp_path):
    rows, mirror = slice(0, 90), np.array([1, 1, -1])
    turns = Rotation.from_quat(values()["turn"][rows] * [-1, -1, 1, 1])
    start = Rotation.from_euler("y", turns[0].as_euler("YXZ")[0]).inv()
    angles = (start * turns).as_euler("YXZ")[:, [1, 0, 2]]
    source = {"time": values()["time"][rows], "head": start.apply(values()["head"][rows] * mirror), "turn": angles}
    track = read_head(write(tmp_path, table(HEAD, source=source)))
    assert says(track, "in radians")
    assert says(track, "give --angles quaternion")


@pytest.mark.parametrize(
    ("columns", "named", "hint"),
    [
        ("; Controller1{X}=left; Controller2{X}=right", "'Controller1X', 'Controller2X'", True),
        ("; Links{X}=left; Rechts{X}=right; Table{X}=still", "'LinksX', 'RechtsX'.", True),
        ("; GaucheP{X}=left; GaucheRot{X}=turn; GazePos{X}=other; GazeRot{X}=turn", "'GauchePX'.", True),
        ("; LH{X}=left; RH{X}=right; LeftKnee{X}=feet; HeadVelocity{X}=d head", "'LeftKneeX'.", False),
    ],
)
def test_what_looks_like_a_device_and_is_not_used_is_named(tmp_path, columns, named, hint):
    (note,) = (note for note in read(tmp_path, HEAD + columns).notes if "not used" in note)
    assert named in note
    assert ("which is the left" in note) == hint


def test_velocities_are_not_named_as_devices(tmp_path):
    assert not read(tmp_path, HEAD + "; linear_velocity_{x}_device=left; angular_velocity_{x}_device=right").notes


def records(spell):
    found = {key: column[SOME] for key, column in values().items()}
    for row, time in enumerate(found["time"]):
        head, left, right = (
            {"pose": spell(found[part][row], found["turn"][row])} for part in ("head", "left", "right")
        )
        yield {
            "Head": head | {"status": 3},
            "Controller": {"left": left, "right": right},
            "timeStampNs": round(time * 1e9),
        }


def in_a_string(position, turn):
    return ",".join(map(str, [*position, *turn]))


def in_labelled_strings(position, turn):
    return {"position": "({:f}, {:f}, {:f})".format(*position), "rotation": "X={:f} Y={:f} Z={:f} W={:f}".format(*turn)}


@pytest.mark.parametrize(
    "content",
    [
        lambda: "\n".join(map(json.dumps, records(in_a_string))),
        lambda: "\n\n".join(json.dumps(record, indent=4) for record in records(in_a_string)),
        lambda: json.dumps(list(records(in_labelled_strings))),
        lambda: "\n".join(json.dumps({"value": json.dumps(record)}) for record in records(in_a_string)),
        lambda: json.dumps(list(records(in_a_string)), indent=1).replace("}\n]", "},\n]"),
        lambda: json.dumps({"frames": list(records(in_a_string))}).replace("}", ",}").replace("]", ", ]"),
        lambda: "\n".join(json.dumps(record).replace("}", ",}") for record in records(in_a_string)),
    ],
    ids=["lines", "objects", "labels", "JSON in a string", "last comma", "every comma", "commas in lines"],
)
def test_json_with_poses_in_strings_or_trailing_commas_is_read(tmp_path, content):
    assert_poses(read_poses(write(tmp_path, content())), rows=SOME)


@pytest.mark.parametrize("opening", ["[\n", '{"frames": [\n'])
def test_a_list_of_records_that_was_never_closed_is_read_with_a_note(tmp_path, opening):
    log = read_poses(write(tmp_path, opening + "".join(f"{json.dumps(each)},\n" for each in records(in_a_string))))
    assert_poses(log, rows=SOME)
    assert says(log, "never closed")
