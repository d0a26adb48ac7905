"""Parsing a command line, for `egomjx COMMAND` and for the trainers alike."""

import io
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_type_hints

import tyro

from egomjx.errors import flag
from egomjx.files import local
from egomjx.learn.settings import RENAMED
from egomjx.terminal import printable, say


def parse(kind: type, arguments: Sequence[str], program: str, **keywords: Any) -> Any:
    """The dataclass `kind`, filled in by tyro. Former names of flags are understood, and a URL is no path."""
    former = {old: new for old, new in RENAMED.items() if new in set(_names(kind))}
    arguments = [_renamed(argument, former) for argument in _attach_negative_axes(arguments)]
    options = call(kind, arguments, program, **keywords)
    _refuse_urls(options)
    return options


def call(function: Any, arguments: Sequence[str], program: str, **keywords: Any) -> Any:
    """`tyro.cli`, whose complaints quote the arguments. Any terminal escapes in those are spelled out."""
    if all(printable(argument) == argument for argument in arguments):
        return tyro.cli(function, args=arguments, prog=program, **keywords)
    output, errors = io.StringIO(), io.StringIO()
    try:
        with redirect_stdout(output), redirect_stderr(errors):
            return tyro.cli(function, args=arguments, prog=program, **keywords)
    finally:
        for said, stream in ((output, sys.stdout), (errors, sys.stderr)):
            for line in said.getvalue().split("\n")[:-1]:
                say(line, stream)


def given(arguments: Sequence[str]) -> set[str]:
    """The present names of the settings that these arguments give."""
    return {RENAMED.get(name, name).removeprefix("no_") for name in map(_name, arguments) if name}


def _name(argument: str) -> str:
    return argument[2:].partition("=")[0].replace("-", "_") if argument.startswith("--") else ""


def _renamed(argument: str, former: dict[str, str]) -> str:
    name = _name(argument)
    return flag(former[name]) + argument[len(name) + 2 :] if name in former else argument


def _names(kind: type) -> Iterator[str]:
    for name, hint in get_type_hints(kind).items():
        yield from _names(hint) if isinstance(hint, type) and is_dataclass(hint) else [name]


def _attach_negative_axes(arguments: Sequence[str]) -> list[str]:
    """Rewrites `--up -y` as `--up=-y`, which the parser would otherwise take for two flags."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.fullmatch(r"-([xyzXYZ]|[\d.]+,.*)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _refuse_urls(value: Any) -> None:
    if isinstance(value, Path):
        local(value)
    elif is_dataclass(value):
        _refuse_urls([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, list | tuple):
        for each in value:
            _refuse_urls(each)
