import mujoco
import numpy as np

from egomjx.physics.native import NativeSimulator
from egomjx.physics.quiet import quiet_log
from egomjx.physics.state import Action, State


def test_our_divergence_is_silent_and_the_host_programs_is_not(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    state = State(np.r_[0, 0, 2, 1, np.zeros(72)][None], np.full((1, 75), np.nan), np.zeros((1, 75)))
    assert np.isnan(NativeSimulator(4).advance(state, Action(np.zeros((1, 69)), np.zeros((1, 6)))).qvel).all()
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])

    model = mujoco.MjModel.from_xml_string(
        '<mujoco><worldbody><body><joint/><geom size="1"/></body></worldbody></mujoco>'
    )
    data = mujoco.MjData(model)
    data.qvel[0] = np.nan
    mujoco.mj_step(model, data)
    assert "QVEL" in (tmp_path / "MUJOCO_LOG.TXT").read_text()


def test_log_comes_back_when_the_last_of_several_steps_ends():
    with quiet_log:
        with quiet_log:
            pass
        assert not mujoco.MjLogConfig.get().logto_console
    assert mujoco.MjLogConfig.get().logto_console
