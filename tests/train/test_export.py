import jax
import numpy as np

import egomjx
from egomjx.files import ASSETS
from train import export


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_half_rounds_the_matrices_alone_and_takes_less_room(tmp_path):
    export.main([str(ASSETS / "uhc"), str(tmp_path / "half"), "--half"])
    whole, half = egomjx.load("uhc"), egomjx.load("uhc", tmp_path / "half")
    jax.tree.map(np.testing.assert_array_equal, half.normaliser, whole.normaliser)
    jax.tree.map(
        lambda a, b: np.testing.assert_allclose(a, b, rtol=5e-4, atol=1e-7, strict=True), half.policy, whole.policy
    )
    assert size(tmp_path / "half") < 0.75 * size(ASSETS / "uhc")
