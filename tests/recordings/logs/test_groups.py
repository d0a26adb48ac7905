"""Several people or trials in one file are refused by their column's name, and `--where` takes one."""

import json

import numpy as np
import pytest
import tyro

from egomjx.errors import InputError
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.recordings.logs.log import Stated, read_poses
from tests.recordings.head_logs import says, write
from tests.recordings.vr_logs import assert_poses, assert_walk, table, values

pytestmark = pytest.mark.filterwarnings("error")

POSES = "time=time; HeadPos{X}=head; HeadRot{X}=turn; LeftHand{X}=left; RightHand{X}=right"


def three(labels=("A", "B", "C"), restart=True):
    """The walk three times. Only the second is at its true size."""
    source = {key: np.concatenate([column] * 3) for key, column in values().items()}
    which = np.repeat(range(3), len(values()["time"]))
    source |= {part: source[part] * np.array([1.1, 1, 0.9])[which, None] for part in ("head", "left", "right")}
    return source | {"label": np.array(labels)[which], "time": source["time"] + (not restart) * 100 * which}


def by_time(source):
    order = np.argsort(source["time"], kind="stable")
    return {key: column[order] for key, column in source.items()}


def a_row_for_each_device(source):
    devices = {"device": np.tile(["Head", "LeftHand", "RightHand"], len(source["time"]))}
    devices["head"] = np.stack([source[part] for part in ("head", "left", "right")], axis=1).reshape(-1, 3)
    source = {key: np.repeat(column, 3, axis=0) for key, column in source.items()} | devices
    return table("time=time; PlayerID=label; device=device; {x}=head; q{x}=turn", source=source)


def as_json(source):
    keys = {"time": "time", "head_pos": "head", "head_rot": "turn", "left_hand": "left", "right_hand": "right"}
    frames = [{name: source[key][row].tolist() for name, key in keys.items()} for row in range(len(source["time"]))]
    count = len(frames) // 3
    return json.dumps({"trials": [{"frames": frames[count * trial : count * (trial + 1)]} for trial in range(3)]})


def by_name(document):
    first, second, third = (trial["frames"] for trial in json.loads(document)["trials"])
    return json.dumps({"Ann": first[:50], "Bob": second, "Cy": third[:60]})


@pytest.mark.parametrize(
    ("content", "column", "second"),
    [
        (lambda: table(POSES + "; Participant=label", source=three()), "Participant", "B"),
        (lambda: table("subject_id=label; " + POSES, source=three((7, 8, 9), restart=False)), "subject_id", "8.0"),
        (lambda: table("Scene=one; TrialNo=label; " + POSES, ";", source=three((1, 2, 3))), "TrialNo", "2"),
        (lambda: table("Datei=label; " + POSES, source=three(("a b", "c d", "e f"))), "Datei", "c d"),
        (lambda: table("user=label; " + POSES, source=by_time(three())), "user", "b"),
        (lambda: a_row_for_each_device(by_time(three((1, 2, 3)))), "PlayerID", "2"),
        (lambda: as_json(three()), "series", "1"),
        (lambda: by_name(as_json(three())), "series", "Bob"),
        (lambda: table(POSES + "; Trial=label", source=three(("1.1", "1.10", "1.2"))), "Trial", "1.10"),
        (lambda: table(POSES + "; Player=label", source=three(("b", "B", "c"))), "Player", "B"),
    ],
    ids=["people", "one clock", "trials", "any name", "at once", "devices in rows", "JSON", "keys", "digits", "case"],
)
def test_several_recordings_are_refused_by_their_column_and_one_can_be_chosen(tmp_path, content, column, second):
    path = write(tmp_path, content())
    with pytest.raises(InputError, match=f"column '{column}' tells 3 .*--where '?{column}="):
        read_poses(path)
    assert_poses(read_poses(path, Stated(where=(f"{column}={second}",))))


def test_the_chosen_wearer_has_their_own_walk(tmp_path):
    path = write(tmp_path, table(POSES + "; Participant=label", source=three()))
    assert_walk(read_head(path, tyro.cli(HeadOptions, args=["--where", "participant=B"])))


def test_trials_that_follow_each_other_on_one_head_are_read_whole_or_as_chosen(tmp_path):
    rows = np.arange(len(values()["time"]))
    source = values() | {"trial": rows // 100, "state": np.where(rows // 50 % 2, "idle", "busy")}
    path = write(tmp_path, table(POSES + "; trial=trial; state=state", source=source))
    assert_poses(whole := read_poses(path))
    assert says(whole, "--where trial=0")
    assert_poses(read_poses(path, Stated(where=("trial=1", "trial=2"))), rows=slice(100, 300))
    assert_poses(read_poses(path, Stated(where=("trial=1", "state=idle"))), rows=slice(150, 200))


def test_a_count_that_rises_as_the_player_teleports_is_nobodys_name(tmp_path):
    source = three((0, 1, 2), restart=False)
    assert len(read_poses(write(tmp_path, table(POSES + "; PlayerTeleports=label", source=source))).time) == 3 * 360


def test_a_column_of_a_log_with_no_header_goes_by_its_number(tmp_path):
    content = table("t=time; {x}=head; q{x}=turn; who=label", source=three()).split("\n", 1)[1]
    with pytest.raises(InputError, match="--where 9=A"):
        read_poses(write(tmp_path, content))
    assert_poses(read_poses(write(tmp_path, content), Stated(where=("9=B",))), hands=False)


def test_a_column_of_any_name_that_changes_at_pauses_is_named(tmp_path):
    path = write(tmp_path, table(POSES + "; VP=label", source=three((11, 12, 13), restart=False)))
    assert says(read_poses(path), "--where VP=11")


def test_numbered_rows_that_may_be_devices_or_people_are_refused_with_both_flags(tmp_path):
    path = write(tmp_path, table(POSES + "; ID=label", source=by_time(three((1, 2, 3)))))
    with pytest.raises(InputError, match=r"--device.*--where ID=1"):
        read_poses(path)
    assert_poses(read_poses(path, Stated(where=("ID=2",))))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("B", "no condition"),
        ("Person=B", "no column 'Person'.*'Participant'"),
        ("Participant=D", "'Ann', 'ANN', 'Cy'"),
        ("Participant=Cy Participant=Di", "no row has 'Di'"),
        ("Participant=ann", r"one of 'Ann', 'ANN'\."),
        ("Participant=Cy Trial=0", "no whole row.*'Participant', 'Trial'"),
    ],
)
def test_a_condition_that_chooses_nothing_says_what_there_is(tmp_path, where, message):
    source = three(("Ann", "ANN", "Cy")) | {"trial": np.arange(3 * 360) // 360}
    content = table(POSES + "; Participant=label; Trial=trial", source=source, rows=slice(None, None, 9))
    with pytest.raises(InputError, match=message):
        read_poses(write(tmp_path, content), Stated(where=tuple(where.split())))
