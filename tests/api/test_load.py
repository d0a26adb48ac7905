import jax
import numpy as np
import pytest

import egomjx
from egomjx.files import ASSETS


@pytest.mark.parametrize("path", [None, ASSETS / "kinpoly"])
def test_the_former_name_and_place_still_give_plantrack(path):
    assert jax.tree.all(jax.tree.map(np.array_equal, egomjx.load("kinpoly", path), egomjx.load("plantrack")))


def test_another_estimator_is_not_passed_off_as_plantrack():
    with pytest.raises(egomjx.InputError, match="not plantrack"):
        egomjx.load("plantrack", ASSETS / "kinpoly-mlp")
