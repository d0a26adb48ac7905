import shutil
from functools import partial

import jax
import numpy as np
import pytest

import egomjx
from egomjx.files import ASSETS
from egomjx.learn.checkpoint import checksum
from egomjx.methods.vgail.experts import load_experts


@pytest.mark.parametrize("path", [None, ASSETS / "kinpoly"])
def test_the_former_name_and_place_still_give_plantrack(path):
    assert jax.tree.all(jax.tree.map(np.array_equal, egomjx.load("kinpoly", path), egomjx.load("plantrack")))


def test_another_estimator_is_not_passed_off_as_plantrack():
    with pytest.raises(egomjx.InputError, match="not plantrack"):
        egomjx.load("plantrack", ASSETS / "kinpoly-mlp")


def test_paper_gives_each_papers_own_state_action_and_structure():
    uhc, kinpoly = egomjx.load("uhc", "paper"), egomjx.load("kinpoly", "paper")
    for controller in (uhc, kinpoly.controller()):
        assert (controller.config.network, controller.config.assist, len(controller.normaliser.mean)) == (
            "mcp",
            "learned",
            640,
        )
    assert checksum(kinpoly.controller()) == checksum(uhc) and kinpoly.config.root == "free"
    kinds = [egomjx.load(name, "paper").policy.config for name in ("egopose", "vgail")]
    assert [(each.senses, each.actions, each.context) for each in kinds] == [
        ("state", "offset", "lstm"),
        ("partial", "torque", "cnn-lstm"),
    ]
    assert egomjx.load_forecaster("egopose", "paper").config.past == "video"
    assert {each.config.actions for each in load_experts("paper").values()} == {"torque"}


@pytest.mark.parametrize("load", [partial(egomjx.load, "plantrack"), partial(egomjx.load_forecaster, "dct")])
def test_paper_is_refused_for_a_method_that_has_no_such_weights(load):
    with pytest.raises(egomjx.InputError, match="no weights of that name ship"):
        load("paper")


def test_a_users_checkpoint_called_paper_comes_first_but_not_their_manuscript(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper").mkdir()
    assert egomjx.load("uhc", "paper").config.network == "mcp"
    shutil.copytree(ASSETS / "uhc", "paper", dirs_exist_ok=True)
    assert egomjx.load("uhc", "paper").config.network == "symmetric"


def test_the_shipped_weights_stay_under_48_mb():
    assert sum(path.stat().st_size for path in ASSETS.rglob("*") if path.is_file()) < 48e6
