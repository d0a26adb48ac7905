"""`python -m train.erd`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from egomjx.api.estimate import estimate_all
from egomjx.cli.main import plain_errors
from egomjx.cli.shared import Flag, note
from egomjx.datasets import h36m as layout
from egomjx.datasets.motions import MotionOptions
from egomjx.errors import InputError
from egomjx.learn.checkpoint import checksum
from egomjx.methods.erd.motion import h36m, vectors
from egomjx.methods.erd.motion.config import PRESETS, ERDConfig, Model
from egomjx.methods.erd.motion.dataset import MotionDataset
from egomjx.methods.erd.motion.inference import Forecaster
from egomjx.methods.erd.motion.training import trainer
from egomjx.motion.head import HeadTrack
from egomjx.motion.library import fingerprint
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from train import common, validation

ESTIMATED_SECONDS = 8
MOST_ESTIMATED = 600  # Clips, as each has to be simulated.


@dataclass(frozen=True, kw_only=True)
class Options(common.TrainingOptions):
    """Trains a forecaster on motion clips, or on a folder in Human3.6M's layout. Own presets: paper, rollout."""

    model: Model = "erd"
    """Which forecaster. It sets the defaults of the settings, and the run's folder is by default runs/MODEL."""

    actions: tuple[str, ...] = ()
    """Human3.6M's actions, or `all`. By default the paper's: walking, and except for gpdm also eating and smoking."""

    add_estimated: Flag = False
    """Train also on the clips as they are estimated from their heads, so as to continue head tracks and videos."""

    config: ERDConfig

    def motions(self) -> list[Motion]:
        motions = super().motions()
        return motions + _estimated(motions) if self.add_estimated else motions


def _estimated(motions: Sequence[Motion]) -> list[Motion]:
    """An estimated body moves in its own way. A forecaster that has never seen one brings it to a halt."""
    motions = motions[:: -(-len(motions) // MOST_ESTIMATED)]
    note(f"Estimating the first {ESTIMATED_SECONDS} s of {len(motions)} clips from their heads.")
    heads = [HeadTrack.of(replace(motion, qpos=motion.qpos[: ESTIMATED_SECONDS * FPS])) for motion in motions]
    results = estimate_all(heads, scenes=[Scene.empty()] * len(heads), search=False)
    return [result.motion for result in results if not result.report["resets"]]


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        model = common.chosen(arguments, "model", PRESETS, "erd")
        options: Options = common.parse(Options, "erd", PRESETS[model], arguments, folder=model)
        options.refuse_backend()
        budget = options.budget(options.config.decay)
        sequel = options.config.network.sequel
        config, start = common.start_from(
            options,
            Forecaster.load,
            "network",
            lambda start: replace(start.config, sequel=start.config.sequel or sequel),
        )
        skeleton, dataset, data = _dataset(options)
        if start is not None:
            start.require(options.checkpoint or "", skeleton, dataset.frames.shape[1], options.model)
        if config.network.kind == "gpdm":
            _check_gpdm(config, dataset, start)
        run = common.open_run(options, "erd", config, data, start, model=model)
        validate = validation.forecasting(options.held_out())
        common.train(options, trainer(config, model, skeleton, start), dataset, run, budget, validate)


def _check_gpdm(config: ERDConfig, dataset: MotionDataset, start: Forecaster | None) -> None:
    if start is not None:
        raise InputError(
            "--checkpoint", "a gpdm keeps the frames that it began with, and takes no others", "Leave it out."
        )
    if (longest := int(max(dataset.last - dataset.first)) + 1) < config.frames:
        cause = f"gpdm needs a clip of {config.frames} frames, and the longest has {longest}"
        raise InputError("--data", cause, "Give longer ones, or a shorter --horizon.")
    if config.network.hidden[0] > (moving := int((dataset.scales.spread > 0).sum())):
        raise InputError("--hidden", f"only {moving} numbers move in these clips", "Give fewer latent dimensions.")


def _dataset(options: Options) -> tuple[str, MotionDataset, str]:
    """The skeleton's name, what to train on, and a fingerprint of that."""
    if (folder := layout.find(options.sole_data(layout.find, "Human3.6M's layout"))) is None:
        if options.actions:
            raise InputError("--actions", "--data is not in Human3.6M's layout", "Leave it out.")
        motions = options.motions()
        return vectors.SKELETON, vectors.dataset(motions), fingerprint(motions)
    if options.add_generated or options.add_estimated or options.validation or options.motion != MotionOptions():
        remedy = "Leave out --add-generated, --add-estimated, --validation, --fps, --up and --mapping."
        raise InputError(folder, "it is in Human3.6M's layout, and is not put on the humanoid", remedy)
    sequences = layout.read(folder, options.actions, held_out=False)
    if options.model == "gpdm" and not options.actions:
        sequences = [sequence for sequence in sequences if sequence.action == "walking"] or sequences
    actions = ", ".join(sorted({sequence.action for sequence in sequences}))
    note(f"Using {len(sequences)} sequences of {actions} from {folder}, without subject {layout.TEST_SUBJECT}.")
    dataset = h36m.dataset(sequences)
    return h36m.SKELETON, dataset, f"{len(sequences)} takes, {checksum(dataset.frames)[:12]}"


if __name__ == "__main__":
    main()
