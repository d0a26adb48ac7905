"""Every way of writing a clock, a pose or a rotation gives the same head; and what is in doubt names its flag."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.conventions.axes import ARIA, ARIA_GEN2
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.recordings.logs import log as pose_logs
from egomjx.recordings.logs import records
from tests.recordings.head_layouts import LAYOUTS, angles, colmap, joined, lines, motive, named, stamped
from tests.recordings.head_logs import CSV_HEADER, aria, assert_same, poses, rows, says, spelled, truth, write

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_walk_with_no_flag(tmp_path, layout):
    track = read_head(write(tmp_path, LAYOUTS[layout]()))
    assert_same(track, metres=0.005)
    assert track.breaks == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: stamped("frame,time", lambda t: f"{round(30 * t)},{t:.2f} past noon"), "clock cannot be read.*--fps"),
        (lambda: motive(("Rigid Body 1", "Rigid Body 2")), "could be the head.*--device"),
        (lambda: motive(("Waist", "LeftFoot")), "no head.*--device"),
        (lambda: spelled(rows()[:, [0, 1, 2, 4, 5, 6, 7]]), "position column is missing"),
        (lambda: spelled(np.column_stack([rows()[:, 0], rows()[:, 1:].round(1)])), "rounded to 0.1"),
        (lambda: spelled(rows(rate=300)[:, 1:]), "below a walk's pace.*--fps"),
        (lambda: angles("", lambda turn: turn.as_euler("xyz")), "--angles"),
        (lambda: LAYOUTS["WebXR"]()[:-900], "cut off"),
        (lambda: "[" * 100_000, "nested more than"),
        (lambda: '{"a":' * 100 + "1" + "}" * 100, "nested more than"),
        (lambda: '{"a": 1}\n' + "[" * 100_000, "nested more than"),
    ],
    ids=range(11),
)
def test_what_cannot_be_settled_is_refused_with_the_remedy(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_head(write(tmp_path, content()))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lambda: stamped("time", lambda t: f"{t:.2f} past noon"), HeadOptions(fps=30)),
        (lambda: motive(("Rigid Body 1", "Rigid Body 2")), HeadOptions(device="Rigid Body 2")),
        (lambda: motive(("Head", "Waist")), HeadOptions(device="waist")),
        (lambda: angles("", lambda turn: turn.as_euler("ZXZ")), HeadOptions(angles="ZXZ")),
        (lambda: angles("rx,ry,rz", lambda turn: turn.as_euler("YZX")[:, [2, 0, 1]]), HeadOptions(angles="YZX")),
        (lambda: angles("yaw,pitch,roll", lambda turn: -turn.as_euler("ZYX")), HeadOptions(angles="-Z,-Y,-X")),
        (lambda: aria(ARIA, (3, 0, 1, 2)), HeadOptions(quaternion_order="wxyz")),
        (colmap, HeadOptions(inverse_poses=True)),
    ],
    ids=range(8),
)
def test_a_flag_wins_over_the_header(tmp_path, content, options):
    assert_same(read_head(write(tmp_path, content()), options))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (lambda: aria(ARIA), "first-generation"),
        (lambda: aria(ARIA_GEN2), "second-generation"),
        (lambda: aria(ARIA, (3, 0, 1, 2)), "the header's gives no head"),
        (lambda: stamped("time_us", lambda t: round(t * 1e7)), "in us the head only creeps"),
    ],
    ids=range(4),
)
def test_a_reading_that_gives_no_head_yields_to_one_that_does(tmp_path, content, note):
    track = read_head(write(tmp_path, content()))
    assert_same(track)
    assert says(track, note)


def test_poses_that_are_inverted_are_pointed_out(tmp_path):
    time, position, rotation = poses()
    path = write(tmp_path, np.column_stack([time, -rotation.inv().apply(position), rotation.inv().as_quat()]))
    assert says(read_head(path, HeadOptions(up="z", length_unit="m")), "--inverse-poses")


def test_a_wearer_who_only_lies_is_on_the_floor(tmp_path):
    supine = Rotation.from_euler("y", -1.5) * poses()[2][:90]
    lying = replace(
        truth(),
        position=truth().position[:90] * [0.1, 0.1, 0.12] + [3, 3, 0],
        world_from_head=supine.as_quat(scalar_first=True),
    )
    path = write(tmp_path, spelled(rows(lying), CSV_HEADER, ","))
    assert_same(read_head(path, HeadOptions(length_unit="m", device_forward="x", device_up="z", up="z")), lying)


def test_json_over_its_limits_is_refused_unread(tmp_path, monkeypatch):
    path = write(tmp_path, LAYOUTS["Record3D"]())
    for module, limit in ((records, "MOST_VALUES"), (records, "LARGEST_DOCUMENT"), (pose_logs, "LARGEST_FILE")):
        monkeypatch.setattr(module, limit, 1000)
        with pytest.raises(InputError, match=r"(more|larger) than"):
            read_head(path)


KEYS = st.lists(st.sampled_from(["data", "payload", "log", "value", "Daten"]), max_size=3)


def nested(keys, value):
    return {keys[0]: nested(keys[1:], value)} if keys else value


@given(outer=KEYS, inner=KEYS, spell=st.sampled_from([list, named]), sort=st.booleans(), as_lines=st.booleans())
def test_json_is_read_however_it_is_nested(tmp_path_factory, outer, inner, spell, sort, as_lines):
    table = rows()[100:140]
    frames = [
        {"t": row[0], **nested(inner, {"position": spell(row[1:4]), "rotation": spell(row[4:])})} for row in table
    ]
    content = "\n".join(json.dumps(each, sort_keys=sort) for each in (frames if as_lines else [nested(outer, frames)]))
    log = pose_logs.read_poses(write(tmp_path_factory.getbasetemp(), content))
    np.testing.assert_allclose(np.column_stack([log.time, log.position, np.roll(log.rotation, -1, axis=1)]), table)


@given(
    outer=st.sampled_from(",;\t "),
    inner=st.sampled_from([",", ", ", " ", ";"]),
    ends=st.sampled_from(["()", "[]", '""']),
)
def test_tuples_are_read_however_they_are_spelled(tmp_path_factory, outer, inner, ends):
    def each(row):
        return outer.join([f"{row[0]:f}", *(ends[0] + joined(part, inner) + ends[1] for part in (row[4:], row[1:4]))])

    table = rows()[100:140]
    log = pose_logs.read_poses(
        write(tmp_path_factory.getbasetemp(), lines(outer.join(["t", "rot", "pos"]), each, table))
    )
    np.testing.assert_allclose(
        np.column_stack([log.time, log.position, np.roll(log.rotation, -1, axis=1)]), table, atol=1e-6
    )


@settings(max_examples=40)
@given(axes=st.sampled_from(["xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "zxz", "xyx"]), turned=st.booleans())
def test_euler_angles_agree_with_scipy(tmp_path_factory, axes, turned):
    sequence, turns = axes.upper() if turned else axes, Rotation.random(12, rng=0)
    path = write(tmp_path_factory.getbasetemp(), np.column_stack([rows()[100:112, :4], turns.as_euler(sequence)]))
    found = pose_logs.read_poses(path, pose_logs.Stated(angles=sequence)).rotation
    assert (Rotation.from_quat(found, scalar_first=True) * turns.inv()).magnitude().max() < 1e-5
