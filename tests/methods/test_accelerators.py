"""All that can be shown about GPUs and TPUs on a CPU."""

import logging
import re
from dataclasses import replace

import jax
import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.api.estimators import SHIPPED
from egomjx.control.training import Lessons
from egomjx.learn import devices, loop
from egomjx.learn.run import Run
from egomjx.methods.egopose.estimate import config as egopose_config
from egomjx.methods.egopose.estimate.training import trainer as egopose_trainer
from egomjx.methods.egopose.forecast import config as forecast_config
from egomjx.methods.egopose.forecast.from_video.training import FilmedLibrary, VideoForecastTraining
from egomjx.methods.egopose.forecast.training import ForecastTraining
from egomjx.methods.erd.motion.inference import Forecaster
from egomjx.methods.flow_policy.task import TrackingDataset
from egomjx.methods.kinpoly import algorithm1 as gru_algorithm1
from egomjx.methods.kinpoly import algorithm2 as gru_algorithm2
from egomjx.methods.kinpoly import config as gru_config
from egomjx.methods.kinpoly import dataset as gru_dataset
from egomjx.methods.legacy.mlp import config as kinpoly_config
from egomjx.methods.legacy.mlp.algorithm1 import trainer as kinpoly_trainer
from egomjx.methods.legacy.mlp.algorithm2 import RegulatedTraining
from egomjx.methods.legacy.mlp.dataset import Dataset
from egomjx.methods.legacy.mlp.task import Recordings
from egomjx.methods.plantrack import config as tcn_config
from egomjx.methods.plantrack import dataset
from egomjx.methods.plantrack import training as plantrack
from egomjx.methods.plantrack.plans import Plans
from egomjx.methods.posereg import config as posereg_config
from egomjx.methods.posereg import training as posereg
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.uhc import config as uhc_config
from egomjx.methods.uhc import training as uhc
from egomjx.methods.uhc.imitate import evaluate
from egomjx.methods.vgail import config as vgail_config
from egomjx.methods.vgail.cycles import Cycle
from egomjx.methods.vgail.experts import ExpertTraining, datasets_of
from egomjx.methods.vgail.training import ExpertDataset, VGAILTraining
from egomjx.physics.backends import simulator
from egomjx.physics.state import Action, State
from egomjx.vision import flow

pytestmark = pytest.mark.slow

CLIPS = [egomjx.generate("walk", seed) for seed in range(2)]


def regulated():
    """In scenes, so that their physics is exported too."""
    estimator, pushing = egomjx.load("kinpoly", SHIPPED["mlp"]).unregulated(), generated.generate_interaction("push", 0)
    method = RegulatedTraining(kinpoly_config.REGULATED_PRESETS["gpu"], simulator("mjx"), estimator)
    return method, (Recordings.of(estimator, [CLIPS[0], pushing], seed=0), egomjx.load("uhc"))


def tracker():
    estimator, clips = egomjx.load("kinpoly"), [CLIPS[0], generated.generate_interaction("push", 0)]
    config = tcn_config.REGULATED_PRESETS["gpu"]
    method = plantrack.TrackerTraining(config, simulator("mjx"), estimator, estimator.controller())
    return method, Plans.of(estimator, clips, replace(config, streamed=0), seed=0)


def paper_uhc():
    config = uhc_config.PRESETS["paper"]
    return uhc.UHCTraining(config, simulator("mjx", config.controller.substeps)), egomjx.Library.of(CLIPS)


def paper_supervised():
    return gru_algorithm1.trainer(gru_config.SUPERVISED_PRESETS["paper"]), gru_dataset.Dataset.of(CLIPS)


def paper_regulated():
    config, clips = gru_config.REGULATED_PRESETS["paper"], [CLIPS[0], generated.generate_interaction("push", 0)]
    method = gru_algorithm2.RegulatedTraining(config, simulator("mjx"), egomjx.load("uhc"))
    return method, gru_dataset.Dataset.of(clips, simulated=True)


def forecasting():
    planner, controller = Forecaster.shipped("erd"), egomjx.load("uhc")
    method = ForecastTraining(forecast_config.PRESETS["gpu"], simulator("mjx"), planner, controller)
    return method, egomjx.Library.of(CLIPS)


def blank_takes():
    return [np.zeros((len(clip), flow.SIZE), np.float32) for clip in CLIPS]


def forecasting_from_video():
    config, regressor = forecast_config.PRESETS["paper"], Regressor.load()
    method = VideoForecastTraining(config, simulator("mjx", config.policy.substeps), regressor)
    return method, FilmedLibrary.of(regressor, CLIPS, blank_takes())


def on_mjx(config):
    """The settings, the simulator that they ask for and a controller."""
    controller = egomjx.load("uhc")
    return config, simulator("mjx", *config.policy.physics(controller)), controller


def egopose(preset="gpu"):
    config, regressor = egopose_config.PRESETS[preset], Regressor.load()
    return egopose_trainer(*on_mjx(config), regressor), TrackingDataset.filmed(
        config.policy, regressor, CLIPS, blank_takes()
    )


def experts(preset="gpu"):
    method = ExpertTraining(*on_mjx(vgail_config.PRESETS[preset]), ("one", "two"))
    return method, datasets_of([Cycle.of(clip) for clip in CLIPS])


def taught_vgail():
    """Of all the teachings it has the most parts: a memory, a discriminator and the teacher's own physics."""
    method, data = vgail("paper-cpu")
    return replace(method, lessons=Lessons(egomjx.load("uhc"), simulator("mjx"), 1_000_000)), data


def vgail(preset="gpu"):
    config, regressor = vgail_config.PRESETS[preset], Regressor.load()
    dataset = TrackingDataset.filmed(config.policy, regressor, CLIPS, blank_takes())
    method = VGAILTraining(*on_mjx(config), regressor)
    return method, ExpertDataset(dataset, np.zeros((len(dataset.ends), 69), np.float32))


# Every simulated method's training step belongs here.
GPU_PRESETS = {
    "uhc": lambda: (uhc.UHCTraining(uhc_config.PRESETS["gpu"], simulator("mjx")), egomjx.Library.of(CLIPS)),
    "kinpoly": lambda: (kinpoly_trainer(kinpoly_config.SUPERVISED_PRESETS["gpu"]), Dataset.of(CLIPS)),
    "plantrack": lambda: (plantrack.planner_training(tcn_config.SUPERVISED_PRESETS["gpu"]), dataset.Dataset.of(CLIPS)),
    "plantrack-tracker": tracker,
    "kinpoly-regulated": regulated,
    "uhc-paper": paper_uhc,
    "kinpoly-paper": paper_supervised,
    "kinpoly-paper-regulated": paper_regulated,
    "egopose": egopose,
    "egopose-forecast": forecasting,
    "gail": experts,
    "vgail": vgail,
    "posereg-paper": lambda: (
        posereg.trainer(posereg_config.PRESETS["paper"]),
        posereg.FlowDataset.of(CLIPS, blank_takes()),
    ),
    "egopose-paper": lambda: egopose("paper"),
    "egopose-forecast-paper": forecasting_from_video,
    "gail-paper": lambda: experts("paper"),
    "vgail-paper": lambda: vgail("paper"),
    "vgail-taught": taught_vgail,
}


def callbacks(program):
    return [target for target in re.findall(r"custom_call @([\w.]+)", program) if "callback" in target]


@pytest.mark.parametrize("name", GPU_PRESETS)
def test_gpu_training_step_exports_with_no_host_callback(name):
    (method, data), key = GPU_PRESETS[name](), jax.random.key(0)
    data = jax.eval_shape(lambda data: data, data)  # Only shapes: the clips cannot become a constant of the program.
    state, step = jax.eval_shape(method.init, data, key), devices.distribute(method.step, devices.all_devices())
    for platform in ("cuda", "tpu"):
        exported = jax.export.export(step, platforms=[platform])(state, data, key)
        program = exported.mlir_module()
        assert not callbacks(program)
        assert not re.search(r"stablehlo\.(send|recv|infeed|outfeed)\b", program)
        # Every buffer of the state is donated.
        assert len(re.findall(r"jax\.buffer_donor|tf\.aliasing_output", program)) == len(jax.tree.leaves(state))


def test_search_for_callbacks_finds_the_native_back_ends():
    state = State.at(np.zeros((1, 76)), np.zeros((1, 75)))
    action = Action(np.zeros((1, 69)), np.zeros((1, 6)))
    assert callbacks(jax.jit(simulator("native")).lower(state, action).as_text())


def test_training_on_mjx_compiles_once(tmp_path, caplog):
    config = replace(uhc_config.CPU, num_envs=4, ppo=replace(uhc_config.CPU.ppo, rollout=4))
    method = uhc.UHCTraining(config, simulator("mjx"))
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        summary = loop.train(method, egomjx.Library.of(CLIPS), Run(tmp_path, {}), loop.Budget(64), seed=0)
    assert caplog.text.count("Finished XLA compilation of jit(step)") == 1
    assert (summary.samples, summary.metrics["diverged"], summary.metrics["skipped_updates"]) == (64, 0, 0)
    assert 0.3 < summary.metrics["reward"] < 1


@pytest.mark.parametrize("backend", ["mjx", "warp"])
def test_weights_from_native_track_as_well_on_other_back_ends(backend, samples):
    if backend == "warp":
        pytest.importorskip("warp", reason="needs the `warp` extra")
    clips = [egomjx.read_motion(samples / f"cmu/test/{name}.amc") for name in ("07/07_01", "02/02_03", "02/02_04")]
    native, other = (evaluate(egomjx.load("uhc"), clips, backend=name) for name in ("native", backend))
    assert other["success"] == native["success"] == 1
    assert other["world_mpjpe_mm"] == pytest.approx(native["world_mpjpe_mm"], abs=10)
