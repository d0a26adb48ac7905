import numpy as np
import pytest

from egomjx.body import kinematics, rotations
from egomjx.motion.motion import Motion
from egomjx.scoring import angles


def still():
    return np.tile(kinematics.REST_QPOS, (4, 1))


def test_pose_error_is_the_length_of_the_angles_difference():
    qpos = still()
    qpos[:2, [7, 20]] = 0.3, 0.4
    qpos[:, 0] = 9
    assert angles.pose_error(Motion(qpos), Motion(still())) == pytest.approx(0.25)


def test_velocity_error_counts_speed_and_not_heading():
    east, north = still(), still()
    east[:, 0] = north[:, 1] = 0.1 * np.arange(4)
    north[:, 3:7] = rotations.about(rotations.Z, np.pi / 2)
    assert angles.velocity_error(Motion(east), Motion(north)) == pytest.approx(0, abs=1e-6)
    east[:, 7] = 4 / 30 * np.arange(4)
    assert angles.velocity_error(Motion(east), Motion(still())) == pytest.approx(5)


def test_average_acceleration_is_over_all_hinges():
    qpos = still()
    qpos[:, 7] = -69 / 2 * (np.arange(4) / 30) ** 2
    assert angles.average_acceleration(Motion(qpos)) == pytest.approx(1)
