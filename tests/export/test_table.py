from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics, skeleton
from egomjx.cli.main import main
from egomjx.motion.source import Source
from tests.export import logs
from tests.export.logs import forces, read_table, vectors
from tests.viewer.walk import walk

UNITY_FROM_WORLD = np.array([[0.0, -1, 0], [0, 0, 1], [1, 0, 0]])  # X right, Y up, Z forward.


@pytest.mark.slow
@pytest.mark.parametrize("handedness", ["right", "left"])
def test_each_pose_of_a_log_has_a_row_at_its_time_with_the_head_at_the_device(tmp_path, handedness):
    values = logs.played(handedness == "left")
    main(["estimate", str(logs.saved(tmp_path, values)), "--handedness", handedness, "-o", str(tmp_path / "body.csv")])
    table = read_table(tmp_path / "body.csv")
    row = np.abs(table["time"] - values[:, :1]).argmin(axis=1)
    on_time = np.abs(table["time"][row] - values[:, 0]) <= 0.020
    in_place = np.linalg.norm(vectors(table, "head_pos")[row] - values[:, 1:4], axis=1) <= 0.25
    assert np.mean(on_time & in_place) >= 0.98

    seconds = table["time"] - logs.CLOCK
    in_dropout = (seconds > logs.DROPOUT + 0.02) & (seconds < logs.DROPOUT + 30)
    assert in_dropout.any()
    np.testing.assert_array_equal(table["worn"], ~in_dropout)
    np.testing.assert_allclose(seconds[table["reset"] == 1], [logs.DROPOUT + 30], atol=0.05)


def test_table_has_the_motion_and_its_forces_in_a_left_handed_logs_axes(tmp_path):
    motion, origin = walk(4, scale=1.1), np.array([10.0, -1.2, 3.0])
    source = Source(1.7e9 + np.arange(4) / 30, np.tile(UNITY_FROM_WORLD, (4, 1, 1)), np.tile(origin, (4, 1)), unit=0.01)
    head = replace(egomjx.HeadTrack.of(motion), source=source, worn=np.array([True, True, True, False]))
    egomjx.write(motion, tmp_path / "body.csv", head=head, dynamics=forces(motion), reset_frames=[2])
    table = read_table(tmp_path / "body.csv")

    np.testing.assert_allclose(table["time"] - 1.7e9, np.arange(4) / 30, atol=1e-6)
    for body, joints in zip(skeleton.BODIES, motion.joints.swapaxes(0, 1), strict=True):
        np.testing.assert_allclose(vectors(table, f"{body}_pos"), joints @ UNITY_FROM_WORLD.T + origin, atol=1e-5)
    assert (table["left_hip_pos_x"] < table["right_hip_pos_x"]).all()
    knee = skeleton.HINGES.index("left_knee_y")
    np.testing.assert_allclose(table["left_knee_y_deg"], np.degrees(motion.qpos[:, 7 + knee]), atol=1e-3)
    assert (table["left_knee_y_nm"] == knee).all()
    assert (vectors(table, "left_force") == [-20, 600, 100]).all()
    assert (vectors(table, "other_force") == [0, 7, 0]).all()
    np.testing.assert_array_equal(table["right_cop_y"], [-1.2, np.nan, -1.2, np.nan])
    np.testing.assert_allclose(vectors(table, "com"), vectors(table, "pelvis_pos"), atol=1e-5)
    flags = [table[name].tolist() for name in ("right_contact", "assist_n", "reset", "worn")]
    assert flags == [[1, 0, 1, 0], [5] * 4, [0, 0, 1, 0], [1, 1, 1, 0]]
    assert "nan" not in (tmp_path / "body.csv").read_text()


def test_table_of_a_motion_alone_is_in_our_world_and_claims_no_forces(tmp_path):
    egomjx.write(motion := walk(3, scale=0.8), tmp_path / "body.csv")
    table = read_table(tmp_path / "body.csv")
    assert len(table) == 1 + 24 * 3 + 69 + 3 + 2
    np.testing.assert_allclose(table["time"], np.arange(3) / 30, atol=1e-6)
    centre = 0.8 * kinematics.centre_of_mass(kinematics.forward(motion.qpos))
    np.testing.assert_allclose(vectors(table, "com"), centre, atol=1e-5)


def test_forecast_goes_on_from_its_past_on_the_logs_clock(tmp_path):
    whole = walk(8)
    head = replace(egomjx.HeadTrack.of(whole[:5]), source=Source.timed(100 + np.arange(5) / 30))
    egomjx.write(whole[5:], tmp_path / "next.csv", past=whole[:5], head=head)
    np.testing.assert_allclose(read_table(tmp_path / "next.csv")["time"], 100 + np.arange(5, 8) / 30, atol=1e-6)


def test_forces_of_another_motion_are_refused(tmp_path):
    with pytest.raises(egomjx.InputError, match="forces have 3 frames, and the motion has 4"):
        egomjx.write(walk(4), tmp_path / "body.csv", dynamics=forces(walk(3)))


def test_table_is_not_read_as_a_log(tmp_path):
    """It has `head_pos_x`, and the neck's angles would pass for the head's rotation."""
    egomjx.write(egomjx.generate("stand", 0), tmp_path / "table.csv")
    with pytest.raises(egomjx.InputError, match="a table that egomjx wrote"):
        egomjx.read_head(tmp_path / "table.csv")
