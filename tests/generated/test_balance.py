import numpy as np

from egomjx.generated.balance import GRAVITY, pendulum
from egomjx.motion.motion import FPS

TIME = np.arange(10 * FPS) / FPS


def test_a_swaying_pressure_moves_the_mass_by_the_pendulums_known_gain():
    pressure = np.column_stack([np.sin(3 * TIME), np.full_like(TIME, 2)])
    mass = pendulum(pressure, np.full_like(TIME, 0.9))
    expected = np.sin(3 * TIME) / (1 + 0.9 * 3**2 / GRAVITY)
    np.testing.assert_allclose(mass[90:-90, 0], expected[90:-90], atol=1e-3)
    np.testing.assert_allclose(mass[:, 1], 2)


def test_the_floors_force_points_at_a_mass_that_also_rises_and_falls():
    pressure = np.column_stack([np.floor(2 * TIME) / 2, 0.1 * np.sign(np.sin(6 * TIME))])
    height = 0.9 + 0.02 * np.cos(12 * TIME)
    mass = np.column_stack([pendulum(pressure, height), height])
    force = np.diff(mass, 2, axis=0) * FPS**2 + [0, 0, GRAVITY]
    np.testing.assert_allclose(np.cross(mass[1:-1] - np.pad(pressure[1:-1], [(0, 0), (0, 1)]), force), 0, atol=1e-8)
