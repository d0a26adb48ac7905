import cv2
import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.vision.lens import FISHEYE, HEAD_FROM_CAMERA, PINHOLE, Lens


@pytest.mark.parametrize(("degrees", "bend"), [(60, PINHOLE), (120, 0.5), (170, FISHEYE)])
def test_a_lens_spans_its_field_of_view_and_its_rays_project_back(degrees, bend):
    lens, pixels = Lens.spanning((64, 48), np.radians(degrees), bend), np.random.default_rng(0).uniform(0, 47, (50, 2))
    assert np.degrees([lens.fov, lens.resized((640, 480)).fov]) == pytest.approx(degrees)
    np.testing.assert_allclose(np.linalg.norm(lens.rays(pixels), axis=1), 1)
    np.testing.assert_allclose(lens.project(3 * lens.rays(pixels)), pixels, atol=1e-9)


def test_a_distorted_pinhole_agrees_with_opencv():
    lens = Lens((640, 480), (520, 530), (315, 245), distortion=(0.08, -0.2))
    points, matrix = np.random.default_rng(0).uniform([-0.45, -0.45, 1], [0.45, 0.45, 2], (50, 3)), np.eye(3)
    matrix[[0, 1, 0, 1], [0, 1, 2, 2]] = *lens.focal, *lens.centre
    pixels = cv2.projectPoints(points, np.zeros(3), np.zeros(3), matrix, np.array([0.08, -0.2, 0, 0]))[0][:, 0]
    np.testing.assert_allclose(lens.project(points), pixels, atol=1e-9)
    np.testing.assert_allclose(lens.rays(pixels), rotations.normalize(points), atol=1e-6)


def test_a_fisheye_is_nearly_equidistant():
    angles = np.radians([10, 45, 75])
    pixels = Lens((1, 1), (1, 1), (0, 0), FISHEYE).project(np.stack([np.sin(angles), 0 * angles, np.cos(angles)], 1))
    np.testing.assert_allclose(pixels[:, 0], angles, rtol=0.021)


def test_an_upright_camera_has_the_heads_right_down_and_forward():
    np.testing.assert_allclose(rotations.rotate(HEAD_FROM_CAMERA, np.eye(3)), [[0, -1, 0], [0, 0, -1], [1, 0, 0]])
