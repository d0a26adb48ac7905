"""Writes a release's fixtures, with that release. They are never written again with a later one.

With the release installed, as runs record its version, and from a checkout of it:
PYTHONPATH=. python PATH/TO/tests/release/make.py COMMIT
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import tyro

import egomjx

HERE = Path(__file__).resolve().parent


@dataclasses.dataclass(frozen=True)
class Release:
    commit: str
    """Names the folder of its `files.tar.xz`, `commands.txt` and `signatures.json`."""

    runs: dict[str, str]
    """Each run's folder, and its command. It was stopped after its first update, and so were its stages."""

    trainers: dict[str, str]
    """Each trainer that has flags of its own, and its presets besides cpu and gpu."""

    documented: dict[str, str]
    """The modules of its public functions that are not in `egomjx.__all__`, and their names."""

    def __truediv__(self, name):
        return HERE / self.commit / name

    def __str__(self):
        return self.commit


PPO = "--data walk.npz --humanoids 2 --rollout 2 --minibatches 1 --epochs 1 --policy-rate 0.01 --value-hidden 2"
STEERING = f"{PPO} --hidden 2 --controller uhc --steps 8"
SEQUENCES = "--data walk.npz --sequences 2 --updates 1 --rate 0.01"
REGULATED = f"kinpoly --algorithm regulated {PPO} --regulator-hidden 2 --steps 8"
LABEL = "--data walk.npz --cells 4 --patch 2 --channels 2 2 2 --memory 2 --stills 2 --batch 2 --shots 1 --sequences 1"

RUNS = {
    "uhc": f"uhc {PPO} --hidden 2 --weaning 0.5 --settling 10 --value-rate 0.002 --steps 8",
    "kinpoly": f"kinpoly {SEQUENCES} --hidden 2 --stepping-hidden 2 --horizon 2 --untidiness 0.5 --steps 8",
    "kinpoly-regulated": f"{REGULATED} --checkpoint kinpoly --controller uhc --supervised-rate 0.001",
    "on-shipped-weights": REGULATED,
    "posereg": f"posereg {SEQUENCES} --channels 1 --features 1 --memory 1 --hidden 2 --fragment 4 --filmed 20"
    " --disturbance 0.5 --steps 16",
    "egopose": f"egopose {STEERING} --regressor posereg --filmed 20 --living 0.25",
    "vgail": f"vgail {STEERING} --regressor posereg --clips walk --expert-samples 8 --demonstrations 1 --cloning 1"
    " --estimator-samples 12289 --discriminator-hidden 2 --discriminator-rate 0.002",
    "erd": f"erd {SEQUENCES} --encoder 2 --hidden 2 --decoder 2 --context 2 --horizon 2 --steps 16",
    "dct": f"erd --model dct {SEQUENCES} --hidden 2 --context 10 --horizon 10 --steps 80",
    "egopose-forecast": f"egopose --task forecast {STEERING} --planner erd",
    "detector": f"label --stage detector {LABEL} --unroll 2 --detector-rate 0.01 --steps 4",
    "label": f"label --stage recurrent --checkpoint detector/detector {LABEL} --unroll 2 --steps 4",
}
TRAINERS = {
    "uhc": "paper deepmimic",
    "kinpoly --algorithm supervised": "",
    "kinpoly --algorithm regulated": "paper",
    "posereg": "paper vgail",
    "egopose --task estimate": "paper",
    "egopose --task forecast": "paper",
    "vgail": "paper",
    "label": "paper",
}
DOCUMENTED = {
    "scoring.metrics": "mpjpe_mm world_mpjpe_mm acceleration_error_mm root_error head_error_mm camera_error"
    " foot_slide_mm penetration_mm",
    "scoring.angles": "pose_error velocity_error average_acceleration",
    "scoring.keypoints": "keypoint_error",
    "scoring.interactions": "action_of succeeded",
    "motion.generated": "clips generate demo interactions generate_interaction",
}
FIRST = Release("b559701", RUNS, TRAINERS, DOCUMENTED)
"""0.1.0."""

PPO_2 = "--data walk.npz --num-envs 2 --rollout 2 --minibatches 1 --epochs 1 --policy-lr 0.01 --value-hidden 2"
SEQUENCES_2 = "--data walk.npz --sequences 2 --updates 2 --lr 0.05"
SECOND = Release(
    "1c4bef2",
    {
        "uhc": f"uhc {PPO_2} --hidden 2 --steps 8",
        "kinpoly": f"kinpoly {SEQUENCES_2} --width 4 --dilations 1 --stepping-hidden 2 --decay 1024",
        "kinpoly-regulated": f"kinpoly --algorithm regulated {PPO_2} --checkpoint kinpoly --controller uhc --steps 8",
        "gru": f"kinpoly --policy gru {SEQUENCES_2} --memory 2 --initial-memory 2 --hidden 2 --context 2 --horizon 2"
        " --decay 16",
        "gru-regulated": f"kinpoly --algorithm regulated {PPO_2} --checkpoint gru --controller uhc --horizon 4"
        " --supervised-minibatches 1 --steps 8",
    },
    TRAINERS
    | {"kinpoly --algorithm regulated": "", "label": "paper resnet"}
    | {"kinpoly --policy mlp --algorithm supervised": "", "kinpoly --policy mlp --algorithm regulated": "paper"}
    | {f"kinpoly --policy gru --algorithm {algorithm}": "paper" for algorithm in ("supervised", "regulated")},
    DOCUMENTED
    | {
        "scoring.metrics": DOCUMENTED["scoring.metrics"] + " hand_error_mm foot_error_mm jitter",
        "motion.generated": DOCUMENTED["motion.generated"] + " on_the_floor",
    },
)
"""0.2.0. Its `kinpoly` and `kinpoly-regulated` are of `--policy tcn`, which is now plantrack."""

RELEASES = [FIRST, SECOND]

BOX = (40, 20, 90, 80)


def train(command):
    module, *arguments = command.split()
    importlib.import_module(f"train.{module}").main(arguments)


def outputs(release):
    """What the networks in the current folder make of its clip. It changes if the order of their inputs does."""
    walk = egomjx.read_motion("walk.npz")
    library = egomjx.Library.of([walk])
    action = egomjx.load("uhc", "exported").act(library.at(5).qpos, library.at(5).qvel, egomjx.Goal.at(library, 8))
    found = {"target": action.target, "assist": action.assist}
    found["poses"] = egomjx.load("kinpoly", "kinpoly").poses(egomjx.HeadTrack.of(walk))[0].qpos[::10]
    for name in release.runs.keys() & {"gru", "gru-regulated"}:
        found[name] = egomjx.load("kinpoly", name).poses(egomjx.HeadTrack.of(walk))[0].qpos[::10]
    if release is not FIRST:
        found["hands"] = egomjx.load("kinpoly", "kinpoly").poses(egomjx.HeadTrack.of(walk, hands=True))[0].qpos[::10]
    for name in release.runs.keys() & {"erd", "dct"}:
        found[name] = egomjx.forecast(walk, egomjx.load_forecaster(name, name), seconds=0.1).motion.qpos
    return {name: np.asarray(value) for name, value in found.items()}


class Parsed(Exception):
    pass


def parsed(command):
    """What the command's parser is given and what it returns. The command itself does not run."""
    program, *arguments = command.split()
    main = importlib.import_module("egomjx.cli.main" if program == "egomjx" else program).main

    def parse(*given, cli=tyro.cli, **keywords):
        raise Parsed(given, keywords, cli(*given, **keywords))

    with mock.patch("tyro.cli", parse):
        try:
            main(arguments)
        except Parsed as stop:
            return stop.args
    raise AssertionError(f"{command} parsed nothing")


def _film(head):
    from egomjx.vision.camera import Camera, film, record
    from egomjx.vision.rooms import room_around

    random = np.random.default_rng(0)
    shots = film(head, room_around(head.position, random), Camera.draw(random, (128, 96)))
    record((shot.image for shot in shots), Path("head.mp4"))


def _write_inputs(release):
    from egomjx.motion.generated import generate_interaction

    walk = egomjx.Motion(egomjx.generate("walk", 0).qpos[:70])
    egomjx.write(walk, "walk.npz")
    head = egomjx.HeadTrack.of(egomjx.Motion(walk.qpos[:32]))
    if release is FIRST:
        _film(head)
    rows = np.column_stack([np.arange(len(head)) / 30, head.position, np.roll(head.world_from_head, -1, axis=1)])
    np.savetxt("head.tum", rows, "%.5f")
    scenes = [generate_interaction(action, 0).scene.at(0) for action in ("sit", "step", "push", "avoid")]
    scene = egomjx.Scene(*map(np.concatenate, zip(*scenes, strict=True)))
    egomjx.write_scene(scene, "scene.json")
    np.savez("scene.npz", **egomjx.read_scene("scene.json")._asdict())


def _write_runs(release):
    from egomjx.learn import loop

    def first_update(method, data, run, _budget, *rest, train=loop.train):
        return train(method, data, run, loop.Budget(1), *rest)

    # The tiny uhc and kinpoly stand in for the shipped weights, which later releases replace.
    with (
        mock.patch("egomjx.learn.loop.train", first_update),
        mock.patch("socket.gethostname", lambda: "host"),
        mock.patch("egomjx.methods.saved.ASSETS", Path("shipped")) if release is FIRST else contextlib.nullcontext(),
    ):
        for name, command in release.runs.items():
            train(f"{command} --out {name}")
            if name in ("uhc", "kinpoly"):
                train(f"export {name} shipped/{name}")
    Path("shipped/uhc").rename("exported")
    shutil.rmtree("shipped")
    if release is FIRST:
        train("pathpose --data walk.npz --filmed 20 --out pathpose")
        labels = egomjx.label("head.mp4", egomjx.load("label", "label"), BOX)
        Path("head.labels.json").write_text(labels.to_json())
    np.savez("outputs.npz", **outputs(release))


def _values(options):
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        yield from _values(value) if dataclasses.is_dataclass(value) else [(field.name, value)]


def _examples(action, default):
    """Each of a flag's choices, or else one value that it takes."""
    kinds = str(action.metavar).removeprefix("{None}|").strip("[]")
    if action.nargs == 0:
        return [""]
    if choices := re.match(r"{([^ }]*)}", kinds):
        return [choice for choice in choices[1].split(",") if choice != "None"]
    if default in (None, (), []) or isinstance(default, Path):
        return [" ".join("1" for _ in kinds.split("[")[0].split())]
    return [" ".join(map(str, default)) if isinstance(default, tuple) else default]


def _command_lines(command):
    """Every flag at once, and then the flags that have choices until each has had them all."""
    (kind,), keywords, options = parsed(command)
    keywords = {name: keywords[name] for name in ("default", "config") if name in keywords}
    values = dict(_values(options))
    if "reward_weights" in values:
        values["reward_weights"] = (next(iter(options.config.weights())), 1)
    apart = {"-h", "--help", "--kind", "--policy", *command.split()} | (set() if "dct" in command else {"--sequel"})
    flags = [
        [f"{flag} {value}".strip() for value in _examples(action, values.get(flag[2:].replace("-", "_")))]
        for action in tyro.extras.get_parser(kind, **keywords)._actions
        for flag in set(action.option_strings) - apart
    ]
    flags.sort()
    whole = " ".join([command, *(each[0] for each in flags)])
    choosing = [each for each in flags if len(each) > 1]
    turns = range(1, max(map(len, choosing), default=0))
    return [whole, *(" ".join([command, *(each[turn] for each in choosing if turn < len(each))]) for turn in turns)]


def _write_commands(release):
    from egomjx.cli.main import COMMANDS as names
    from egomjx.cli.main import EVALUATED

    operands = {"demo": "", "benchmark": "", "live": "", "convert": "in.bvh out.npz", "download": "cmu"}
    commands = [f"egomjx {name} {operands.get(name, 'file')}".strip() for name in names]
    commands = [command for command in commands if command.split()[1] not in ("evaluate", "train")]
    commands += [f"egomjx evaluate {name}" for name in EVALUATED] + ["train.pathpose"]
    models = importlib.import_module("train.erd").PRESETS
    presets = release.trainers | {
        f"erd --model {model}": " ".join(sorted(each.keys() - {"cpu", "gpu"})) for model, each in models.items()
    }
    lines = [
        line for command in [*commands, *(f"train.{name}" for name in presets)] for line in _command_lines(command)
    ]
    lines += [f"train.{name} --preset {preset}" for name, own in presets.items() for preset in ["gpu", *own.split()]]
    lines += ["train.erd --kind recurrent", "train.erd --model dct --kind dct"]
    if "train" in names:
        lines += [f"egomjx train {name} --steps 1" for name in dict.fromkeys(name.split()[0] for name in presets)]
    (release / "commands.txt").write_text("\n".join(lines) + "\n")
    for line in lines:
        parsed(line)


def _write_signatures(release):
    names = [f"egomjx:{name}" for name in egomjx.__all__]
    names += [f"egomjx.{module}:{name}" for module, each in release.documented.items() for name in each.split()]
    rows = (f' "{name}": {json.dumps(parameters(name))}' for name in names)
    (release / "signatures.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


def parameters(name):
    """Those of `module:function`, in order, as `needed`, `optional=`, `*keyword=` or `**rest`.

    A default follows its `=` if it is a plain value. The first release's were not recorded.
    """
    module, attribute = name.split(":")
    found = inspect.signature(getattr(importlib.import_module(module), attribute)).parameters.values()
    stars = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [stars.get(each.kind, "") + each.name + _default(each) for each in found]


def _default(parameter):
    if parameter.default is parameter.empty:
        return ""
    return f"={parameter.default!r}" if isinstance(parameter.default, int | float | str | None) else "="


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def _write_archive(release):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _write_inputs(release)
        _write_runs(release)
        with tarfile.open(release / "files.tar.xz", "w:xz") as archive:
            for path in sorted(Path().iterdir()):
                archive.add(path, filter=_anonymous)


if __name__ == "__main__":
    (chosen,) = (release for release in RELEASES if release.commit == sys.argv[1])
    _write_signatures(chosen)
    _write_commands(chosen)
    _write_archive(chosen)
