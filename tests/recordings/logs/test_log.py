import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.logs import table
from egomjx.recordings.logs.log import read_poses
from tests.recordings.head_logs import CSV_HEADER, spelled, write

TIME = np.arange(40) / 30
POSITION = np.random.default_rng(0).normal(size=(40, 3))
ROTATION = Rotation.random(40, rng=1)
XYZW, WXYZ = ROTATION.as_quat(), ROTATION.as_quat(scalar_first=True)
OTHER = np.column_stack([POSITION[::-1], XYZW[::-1]])
MATRIX = np.concatenate([ROTATION.as_matrix(), POSITION[:, :, None]], axis=2)
SQUARE = np.concatenate([MATRIX, np.tile([[[0, 0, 0, 1]]], (40, 1, 1))], axis=1)
CLEAN = spelled(np.column_stack([TIME, POSITION, XYZW]), CSV_HEADER, ",")
HEADER, BODY = CLEAN.split("\n", 1)


def assert_read(log, time=TIME, keep=slice(None)):
    assert log.time is None if time is None else np.allclose(log.time, time[keep], atol=1e-5, rtol=0)
    np.testing.assert_allclose(log.position, POSITION[keep], atol=1e-5)
    np.testing.assert_allclose(np.abs(np.sum(log.rotation * WXYZ[keep], axis=1)), 1, atol=1e-5)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,qw,qx,qy,qz,px,py,pz", [TIME, WXYZ, POSITION]),
        ("Frame,Time,PosX,PosY,PosZ,RotX,RotY,RotZ,RotW", [np.arange(40), TIME, POSITION, XYZW]),
        ("TIME,HEADPOSX,HEADPOSY,HEADPOSZ,HEADROTW,HEADROTX,HEADROTY,HEADROTZ", [TIME, POSITION, WXYZ]),
        ("w,z,y,x,Z pos,Y pos,X pos,時刻", [XYZW[:, ::-1], POSITION[:, ::-1], TIME]),
        ("time,vx,vy,vz,x,y,z,qx,qy,qz,qw", [TIME, OTHER[:, :3], POSITION, XYZW]),
        ("time,x,y,z,w,x,y,z", [TIME, POSITION, WXYZ]),
        ("time,x,y,z,q0,q1,q2,q3", [TIME, POSITION, WXYZ]),
        (",Rotation,,,,Position,,\nTime,X,Y,Z,W,X,Y,Z", [TIME, XYZW, POSITION]),
        (
            "time" + "".join(f",{who}.{part}" for who in ("LeftHand", "HMD") for part in HEADER.split(",")[1:]),
            [TIME, OTHER, POSITION, XYZW],
        ),
        (
            "header.stamp.sec,header.stamp.nanosec,position.x,position.y,position.z,orient.x,orient.y,orient.z,orient.w",
            [TIME // 1, TIME % 1 * 1e9, POSITION, XYZW],
        ),
    ],
)  # fmt: skip
def test_columns_are_found_by_name(tmp_path, header, columns):
    log = read_poses(write(tmp_path, spelled(np.column_stack(columns), header, ",")))
    assert_read(log)
    assert log.readings[0].order is None


@pytest.mark.parametrize(
    ("kind", "time", "columns"),
    [
        ("TUM", TIME, [POSITION, XYZW]),
        ("EuRoC", TIME, [POSITION, WXYZ, np.zeros((40, 9))]),
        ("CSV", None, [POSITION, XYZW]),
        ("KITTI", None, [MATRIX.reshape(40, 12)]),
        ("KITTI", None, [SQUARE.reshape(40, 16)]),
        ("timed matrices", TIME, [MATRIX.reshape(40, 12)]),
        ("timed matrices", TIME, [SQUARE.reshape(40, 16)]),
        ("timed matrices", TIME, [SQUARE.mT.reshape(40, 16)]),
        ("timed matrices", TIME, [POSITION, MATRIX[:, :, :3].reshape(40, 9)]),
    ],
)
def test_columns_with_no_names_are_found_by_their_values(tmp_path, kind, time, columns):
    log = read_poses(write(tmp_path, np.column_stack(columns if time is None else [time, *columns])))
    assert_read(log, time)
    assert log.format == kind


def test_kitti_takes_its_clock_from_the_file_beside_it(tmp_path):
    write(tmp_path, 3 * TIME[:, None], "times.txt")
    assert_read(read_poses(write(tmp_path, MATRIX.reshape(40, 12))), 3 * TIME)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.upper(),
        CLEAN.rstrip(),
        CLEAN.replace("\n", ",\n") + ",,,,,,,,\n",
        CLEAN.replace("\n", "\n\n"),
        "sep=,\nKüche, 3. Mai\n\nExported,2024,5,3\n" + CLEAN,
        f"{HEADER}\ns,m,m,m,-,-,-,w\n{BODY}",
        "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    ],
    ids=range(11),
)
def test_a_file_saved_another_way_reads_the_same(tmp_path, content):
    log = read_poses(write(tmp_path, content, "Übung 歩く.CSV"))
    assert_read(log)
    assert log.notes == ()


def test_units_floor_and_up_are_taken_from_the_header(tmp_path):
    log = read_poses(write(tmp_path, f"# Y-up, floor y=-12.5\nTime (µs),x [cm],y [cm],z [cm],qx,qy,qz,qw\n{BODY}"))
    assert (log.time_unit, log.length_unit, log.up, log.floor) == ("us", "cm", "y", -12.5)


@pytest.mark.parametrize(
    ("comment", "unit"),
    [
        ("All units in meters", "m"),
        ("Units are in mm", "mm"),
        ("units in the lab's frame", None),
        ("units in m/s", None),
        ("Units: in", "in"),
        ("units in inches", "in"),
        ("Time unit: ms, length unit: cm", "cm"),
        ("Velocity units: m/s, other units: cm", "cm"),
        ("Depth units: mm, position units: m", "m"),
    ],
)
def test_a_comment_gives_the_unit_of_lengths_and_of_nothing_else(tmp_path, comment, unit):
    assert read_poses(write(tmp_path, f"# {comment}\n{CLEAN}")).length_unit == unit


@pytest.mark.parametrize(
    ("comment", "left"), [("From Unity", True), ("From Unity, made right handed", False), ("Community data", False)]
)
def test_only_an_engines_own_axes_are_left_handed(tmp_path, comment, left):
    assert read_poses(write(tmp_path, f"# {comment}\n{CLEAN}")).left_handed == left


@pytest.mark.parametrize(("comment", "angles"), [("From Unity", "unity"), ("Community data", "YXZ")])
def test_angles_are_taken_for_unitys_only_by_its_name(tmp_path, comment, angles):
    header = f"# {comment}\ntime,x,y,z,rot_x,rot_y,rot_z"
    log = read_poses(write(tmp_path, spelled(np.column_stack([TIME, POSITION, 20 * POSITION]), header, ",")))
    assert log.readings[0].flag == f"--angles={angles}"


@pytest.mark.parametrize("name", ["hmd_disconnected", "HeadNotVisible", "head_inactive", "head_tracking_failed"])
def test_a_flag_that_is_set_for_a_loss_takes_out_those_rows_and_not_the_others(tmp_path, name):
    lost = np.arange(40) // 10 == 2
    log = read_poses(write(tmp_path, spelled(np.column_stack([TIME, POSITION, XYZW, lost]), f"{HEADER},{name}", ",")))
    np.testing.assert_array_equal(np.isnan(log.position[:, 0]), lost)


@pytest.mark.parametrize("name", ["head_tracking_error", "hmd_config", "head_tracking_id"])
def test_a_zero_in_what_is_no_flag_takes_out_nothing(tmp_path, name):
    values = np.column_stack([TIME, POSITION, XYZW, np.arange(40) // 10])
    assert_read(read_poses(write(tmp_path, spelled(values, f"{HEADER},{name}", ","))))


@pytest.mark.parametrize("lost", [3, 25])
def test_a_cut_last_line_is_left_out_and_reported(tmp_path, lost):
    log = read_poses(write(tmp_path, CLEAN[:-lost]))
    assert_read(log, keep=slice(-1))
    assert log.notes == ("The last line, 41, is cut off and was left out.",)


@pytest.mark.parametrize("cell", ["NaN", "inf", "", "#N/A", "1,2"])
def test_a_bad_row_is_left_out_and_its_line_named(tmp_path, cell):
    log = read_poses(write(tmp_path, CLEAN.replace(f"{POSITION[5, 1]:.6f}", cell)))
    assert_read(log, keep=np.arange(40) != 5)
    assert "line 7 has" in log.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER[:10], "cut off at its header"),
        (HEADER + "\n", "no rows of numbers"),
        (HEADER + "\n" + BODY[:30], "cut off in its first row"),
        (CLEAN.replace(".", ","), "commas both between cells and as decimal marks"),
        (spelled(np.column_stack([TIME, POSITION, 90 * POSITION]), "t x y z a b c"), "or --angles"),
        (spelled(np.column_stack([TIME, POSITION])), "do not hold both a position and a unit quaternion"),
        (spelled((MATRIX * [1, 1, -1, 1]).reshape(40, 12)), "reflections"),
        ("1," * 6000 + "\n", "over 5,000 columns"),
    ],
    ids=range(8),
)
def test_a_file_with_no_poses_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_poses(write(tmp_path, content))


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MOST_ROWS", 20)
    with pytest.raises(InputError, match="more than 20 rows"):
        read_poses(write(tmp_path, CLEAN))


def test_memory_follows_the_poses_and_not_the_text(tmp_path):
    padding = "," + "x" * 2000
    path = write(tmp_path, HEADER + ",remark\n" + BODY.replace("\n", padding + "\n") * 200)
    tracemalloc.start()
    log = read_poses(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(log.position) == 8000
    assert peak < path.stat().st_size / 3
