"""`egomjx COMMAND`."""

import atexit
import errno
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

from egomjx import stopping
from egomjx.errors import InputError, out_of_memory
from egomjx.physics.memory import leave_room_for_warp
from egomjx.terminal import say

COMMANDS = {
    "demo": "estimate a body from a built-in head track",
    "estimate": "recover the body from a head track or a head camera's video",
    "live": "give a headset's wearer a body as they move, over OSC",
    "imitate": "have the simulated humanoid perform a motion clip",
    "forecast": "continue a motion clip, a head track or a video",
    "label": "mark a person's joints in a video of them",
    "train": "train a method on your own clips",
    "evaluate": "score a method on a set of clips",
    "convert": "convert a motion file to another format",
    "view": "open a motion or a head track in the browser",
    "inspect": "say what a file holds, and what would be assumed",
    "download": "get the CMU motion capture database",
    "benchmark": "measure this machine's training speed",
}

EVALUATED = {
    "uhc": "the controller, imitating each clip",
    "plantrack": "our estimator, from each clip's head and hands",
    "kinpoly": "the same for Kin-Poly's policy in --checkpoint; without one, plantrack",
    "video": "every method of estimation from video, on rendered clips",
    "egopose": "EgoPose's rows of that table",
    "vgail": "VGAIL's rows of that table",
    "gail": "VGAIL's experts, going on for ten seconds",
    "erd": "every forecaster of motion",
    "label": "labelling and forecasting of joints in video",
}

TRAINED = {
    "uhc": "the controller",
    "plantrack": "our estimator: its planner, or its tracker",
    "kinpoly": "Kin-Poly's policy, with --policy gru or --preset paper; otherwise plantrack",
    "posereg": "the regressor from optical flow to states",
    "pathpose": "the baseline PathPose",
    "egopose": "EgoPose's policy, for estimation or forecasting",
    "vgail": "VGAIL's experts, estimators and policy",
    "erd": "a kinematic forecaster",
    "label": "the labeller of joints in video",
    "export": "no method: copy a run's newest weights to a folder",
}

USAGE = "\n".join(
    [
        "usage: egomjx COMMAND [options]\n",
        *(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items()),
        "\n`egomjx COMMAND --help` lists a command's options.",
    ]
)

owns_process = False
"""Whether this is the `egomjx` program, and not a call from someone's own code."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Around a command's work. A user's mistake ends it with one message and exit code 2, and a signal with none."""
    with _plain_messages(), stopping.orderly():
        yield


@contextmanager
def _plain_messages() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except Exception as error:
        if not (message := _message(error)):
            raise
        say(f"egomjx: {message}", sys.stderr)
        raise SystemExit(2) from None


def _message(error: Exception) -> str | None:
    """None for a fault of ours, whose traceback is wanted."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.filename or 'a file'} cannot be written ({error.strerror}). Free some space, and try again."
    if out_of_memory(error):
        cause = str(error).partition("\n")[0]
        return f"the device's memory ran out ({cause}). Use a smaller batch or less data, or free the device."
    return None


def main(arguments: Sequence[str] | None = None) -> None:
    global owns_process
    if owns_process := arguments is None:  # A tenth of a short command would go on collecting JAX's objects.
        stopping.listen()
        gc.set_threshold(gc.get_threshold()[0], 10, 100)
        atexit.register(gc.freeze)
        os.environ.setdefault("MUJOCO_GL", "disable")  # We draw without OpenGL, and MuJoCo is slow to look for it.
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with _plain_messages():
        if name in ("-h", "--help"):
            print(USAGE)
        elif name == "--version":
            from importlib.metadata import version

            print(f"egomjx {version('egomjx')}")
        elif name not in COMMANDS:
            raise InputError(name, "there is no such command", f"Use one of {', '.join(COMMANDS)}.")
        elif name == "evaluate":
            if method := _method(name, EVALUATED, rest):
                _run([name, method], rest[1:])
        elif name == "train":
            if method := _method(name, TRAINED, rest):
                _trainer(method).main(rest[1:])
        else:
            _run([name], rest)


def _method(command: str, methods: Mapping[str, str], arguments: Sequence[str]) -> str | None:
    """The one that the arguments begin with. Asked for help, it lists them."""
    if not arguments or arguments[0] in ("-h", "--help"):
        rows = (f"  {name:<10} {what}" for name, what in methods.items())
        print(f"usage: egomjx {command} METHOD [options]\n", *rows, sep="\n")
        return None
    if arguments[0] not in methods:
        remedy = f"Put one of {', '.join(methods)} straight after `{command}`."
        raise InputError(arguments[0], "there is no such method", remedy)
    return arguments[0]


def _trainer(method: str) -> ModuleType:
    """From the `train` package that is beside egomjx, which a user's own train.py would otherwise hide."""
    spec = PathFinder.find_spec("train", [str(Path(__file__).parents[2])])
    if spec and spec.loader and getattr(sys.modules.get("train"), "__file__", None) != spec.origin:
        sys.modules["train"] = package = module_from_spec(spec)
        spec.loader.exec_module(package)
    return importlib.import_module(f"train.{method}")


def _run(words: Sequence[str], arguments: Sequence[str]) -> None:
    from egomjx.cli.arguments import parse

    # Only the chosen command is imported: most of them never need JAX.
    command = importlib.import_module(".".join(["egomjx.cli", *words]))
    with plain_errors():
        options = parse(command.Options, arguments, " ".join(["egomjx", *words]))
        if getattr(options, "backend", None) == "warp":  # Here `auto` is not Warp.
            leave_room_for_warp("warp")
        command.run(options)
