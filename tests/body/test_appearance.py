import numpy as np
import pytest

from egomjx.body import appearance, kinematics, rotations, skeleton


def volume(positions, triangles):
    """Positive where the triangles face outwards."""
    return np.linalg.det(positions[triangles]).sum() / 6


@pytest.mark.parametrize("body", skeleton.bodies("pelvis", "left_knee", "right_collar", "left_ankle"))
def test_mesh_encloses_the_volume_of_the_simulated_shape(body):
    shape = skeleton.SHAPES[body]
    radius, half, _ = shape.size
    expected = 8 * shape.size.prod() if shape.kind == "box" else np.pi * radius**2 * (2 * half + 4 * radius / 3)
    positions, _, triangles = appearance.mesh(appearance.PARTS[body], 16)
    assert volume(positions + 1, triangles) == pytest.approx(
        expected, rel=0.015
    )  # Moved, since a hole would then show.


def test_drawn_parts_reach_as_low_as_the_simulated_shapes():
    qpos = kinematics.REST_QPOS + np.pad(np.random.default_rng(0).normal(0, 0.5, 69), (7, 0))
    pose = kinematics.forward(qpos)
    lowest = [
        pose.joints[body, 2] + rotations.rotate(pose.world_from_body[body], appearance.mesh(part, 8)[0])[:, 2].min()
        for body, part in enumerate(appearance.PARTS[:24])
    ]
    np.testing.assert_allclose(lowest, kinematics.clearance(pose), atol=appearance.BEVEL * (np.sqrt(3) - 1))


@pytest.mark.parametrize("end", [(1, 2, 3), (0, 0, -1), (0, 1, 0), (1, 0, -2)])
def test_rod_joins_its_two_points(end):
    rod = appearance.rod(0, np.zeros(3), np.array(end, float), 0.1, appearance.VISOR)
    half = rotations.rotate(rod.body_from_part, rod.core)
    ends = sorted([rod.position - half, rod.position + half], key=np.linalg.norm)
    np.testing.assert_allclose(ends, [np.zeros(3), end], atol=1e-9)
