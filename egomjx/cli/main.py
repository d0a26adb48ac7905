"""`egomjx COMMAND`."""

import importlib
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version

from egomjx.errors import InputError

COMMANDS = {
    "demo": "estimate a body from a built-in head track",
    "estimate": "recover the body from a head track",
    "imitate": "have the simulated humanoid perform a motion clip",
    "evaluate": "score a method on a set of clips",
    "convert": "convert a motion file to another format",
    "view": "open a motion or a head track in the browser",
    "inspect": "say what a file holds, and what would be assumed",
    "download": "get the CMU motion capture database",
    "benchmark": "measure this machine's training speed",
}

USAGE = "\n".join(
    [
        "usage: egomjx COMMAND [options]\n",
        *(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items()),
        "\n`egomjx COMMAND --help` lists a command's options. Training: python -m train.uhc, python -m train.kinpoly",
    ]
)


@contextmanager
def plain_errors() -> Iterator[None]:
    """A user's mistake ends the program with one message and exit code 2."""
    try:
        yield
    except InputError as error:
        print(f"egomjx: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


def attach_negative_axes(arguments: Sequence[str]) -> list[str]:
    """Rewrites `--up -y` as `--up=-y`, which the parser would otherwise take for two flags."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.fullmatch(r"-([xyzXYZ]|[\d.]+,.*)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def main(arguments: Sequence[str] | None = None) -> None:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with plain_errors():
        if name in ("-h", "--help"):
            print(USAGE)
        elif name == "--version":
            print(f"egomjx {version('egomjx')}")
        elif name not in COMMANDS:
            raise InputError(name, "there is no such command", f"Use one of {', '.join(COMMANDS)}.")
        else:
            import tyro

            # Only the chosen command is imported: most of them never need JAX.
            command = importlib.import_module(f"egomjx.cli.{name}")
            command.run(tyro.cli(command.Options, args=attach_negative_axes(rest), prog=f"egomjx {name}"))
