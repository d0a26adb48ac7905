"""`python -m train.vgail`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from egomjx.cli import shared
from egomjx.cli.main import plain_errors
from egomjx.control.controller import Controller
from egomjx.datasets import filmed
from egomjx.errors import InputError
from egomjx.learn import loop
from egomjx.learn.run import Run
from egomjx.methods.flow_policy.task import TrackingDataset
from egomjx.methods.posereg.config import PoseRegConfig
from egomjx.methods.posereg.dataset import UNSEEN, stretches
from egomjx.methods.posereg.inference import RELEASED_REGRESSOR, Regressor
from egomjx.methods.posereg.training import FlowDataset, trainer, with_heads
from egomjx.methods.vgail.config import BUDGETS, CLIPS, PRESETS, VGAILConfig
from egomjx.methods.vgail.cycles import cycles_of
from egomjx.methods.vgail.demonstrations import demonstrate
from egomjx.methods.vgail.experts import ExpertTraining, datasets_of, load_experts
from egomjx.methods.vgail.inference import VGAIL
from egomjx.methods.vgail.training import ExpertDataset, VGAILTraining
from egomjx.motion.motion import Motion
from egomjx.physics.backends import simulator
from train import common, resuming, teaching, validation, videos

GENERATED_CLIPS = ("walk_000", "walk_001", "walk_002", "walk_003")

_ESTIMATOR_LR = 1e-3  # The estimators start from the regressor, and should keep what it knows of other walkers.


@dataclass(frozen=True, kw_only=True)
class Options(teaching.Options):
    """Trains VGAIL's experts, its state estimators and its policy in turn. Its own presets are `paper` and
    `paper-cpu`."""

    out: Path = Path("runs/vgail")
    """The policy's run. The earlier stages' are beside it: OUT-experts and OUT-estimators."""

    clips: tuple[str, ...] = ()
    """The clips that get an expert each. Without it, the paper's four from CMU, or four generated walks."""

    experts: Path | None = None
    """A checkpoint or run of experts to use, in place of training them."""

    regressor: Path | None = None
    """The run of `python -m train.posereg` that the estimators start from, in place of the shipped one."""

    controller: Path | None = None
    """The checkpoint or run of the controller that the policies steer, in place of `assets/uhc-0.1`."""

    config: VGAILConfig


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        _train(common.parse(Options, "vgail", PRESETS, arguments, stages=("{}", "{}-experts", "{}-experts-taught")))


def _train(options: Options) -> None:
    budget = options.budget(BUDGETS[options.preset])
    config, start = common.start_from(
        options, VGAIL.load, "policy", lambda start: start.policy.config, brings=["regressor"]
    )
    if options.teaching(possible=config.policy.actions != "steer"):
        config = replace(config, cloning=0)  # Cloning would only undo the teaching.
    regressor, controller = Regressor.load(options.regressor), Controller.steered(options.controller)
    experts = load_experts(options.experts) if options.experts else None
    former = Regressor.load(RELEASED_REGRESSOR)
    if not options.regressor and resuming.began_on(options.out, (start, experts, former, controller)):
        regressor = former
    if experts and options.clips:
        raise InputError("--clips", "the experts from --experts name their own", "Leave it out.")
    kinds = {each.config.actions == "torque" for each in (experts or {}).values()} | {config.policy.actions == "torque"}
    if len(kinds) > 1 and config.cloning and not start:
        cause = "their actions cannot be cloned, as only they or only the policy gives torques"
        raise InputError("--experts", cause, "Add --cloning 0, or give --actions as they were trained with.")
    names = tuple(dict.fromkeys(experts or options.clips or (CLIPS if options.data else GENERATED_CLIPS)))
    given = options.motions()
    clips, cycles = cycles_of(given, names, options.data[0] if options.data else None)
    simulate = simulator(options.backend, *config.policy.physics(controller))
    run = common.open_run(options, "vgail", config, clips, options.origin((start, experts, regressor, controller)))
    validate = validation.from_video("vgail", videos.held_out(options), controller, options.backend)

    if experts is None:
        own, strides = config.of_experts(), datasets_of(cycles)
        stage = _open_stage(options, "experts", config, clips, options.origin(controller))
        method = teaching.taught(
            options, partial(ExpertTraining, own, simulate, controller, names), lambda: strides, stage
        )
        experts = load_experts(_train_stage(options, method, strides, stage, config.expert_samples))
    shared.note("Filming the experts' demonstrations.")
    shown = demonstrate(config, experts, cycles, controller, options.seed, options.backend)
    if falls := sum(each.fell for each in shown):
        shared.note(f"{falls} of {len(shown)} are cut short by a fall. More --expert-samples would give better ones.")
    motions, heads = [each.motion for each in shown], [each.head for each in shown]
    flows = filmed.takes(motions, options.seed + 1)  # In other rooms than the regressor's.

    if start:
        estimators = start.estimators
    else:
        settings = PoseRegConfig(regressor.config, lr=_ESTIMATOR_LR, decay=config.estimator_samples)
        headed, dataset = with_heads(regressor, max(heads) + 1), FlowDataset.of(motions, flows, heads)
        stage = _open_stage(options, "estimators", settings, clips, headed)
        estimators = Regressor.load(_train_stage(options, trainer(settings, headed), dataset, stage, settings.decay))
    if max(heads) >= estimators.heads:
        cause = f"these experts need {max(heads) + 1} state estimators, and it has {estimators.heads}"
        raise InputError("--checkpoint", cause, "Leave it out, or give the --clips that it was trained on.")
    demonstrated = ExpertDataset.of(config.policy, estimators, shown, flows)

    def to_teach_on() -> ExpertDataset:
        if not config.filmed:
            return demonstrated
        seed = options.seed + UNSEEN
        walks = videos.Videos([], stretches(given, config.filmed, seed, walking=1), seed)
        return demonstrated.beside(TrackingDataset.filmed(config.policy, estimators, *walks.pairs(mirrored=True)))

    last = partial(VGAILTraining, config, simulate, controller, estimators, start.policy if start else None)
    common.train(
        options, teaching.taught(options, last, to_teach_on, run, validate), demonstrated, run, budget, validate
    )


def _open_stage(options: Options, name: str, config: Any, clips: Sequence[Motion], start: Any) -> Run:
    """A run beside the policy's."""
    return common.open_run(replace(options, out=Path(f"{options.out}-{name}")), name, config, clips, start)


def _train_stage(options: Options, method: loop.Method, data: Any, run: Run, samples: int) -> Path:
    return common.train_stage(options, f"Training the {run.settings['method']}", method, data, run, samples)


if __name__ == "__main__":
    main()
