"""A command that a message or a help text advises must exist, and take the flags that it is given."""

import ast
import re
from pathlib import Path

import pytest

import egomjx
from egomjx.cli.main import COMMANDS
from egomjx.control import saved
from egomjx.files import ASSETS

ROOT = Path(egomjx.__file__).parent.parent
SOURCES = {path: path.read_text(encoding="utf-8") for top in ("egomjx", "train") for path in (ROOT / top).rglob("*.py")}
TRAINERS = {path.stem for path in (ROOT / "train").iterdir() if "def main(" in SOURCES.get(path, "")} | {"egopose"}


def unknown(text):
    """Words in capitals stand for any."""
    trainers = re.findall(r"(?:`|-m )train\.([a-z]\w*)", text) + re.findall(r"`egomjx train ([a-z]\w*)", text)
    commands = re.findall(r"`egomjx ([a-z]\w*)", text)
    return {*trainers} - TRAINERS | {*commands} - {*COMMANDS}


def test_the_search_finds_a_command_that_does_not_exist():
    assert unknown("Use `python -m train.gail`, `egomjx guess` or `train.vgail`.") == {"gail", "guess"}


def test_the_source_names_only_commands_that_exist():
    assert not {path.name: found for path, text in SOURCES.items() if (found := unknown(text))}


def test_the_source_names_only_flags_that_exist():
    known, named = {"help", "version"}, set()
    for node in (node for text in SOURCES.values() for node in ast.walk(ast.parse(text))):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            known.add(node.target.id)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            named |= {name.replace("-", "_") for name in re.findall(r"(?<![\w-])--([a-z][a-z-]*[a-z])\b", node.value)}
    assert not {name for name in named if not {name, name.removeprefix("no_")} & known}


@pytest.mark.parametrize("method", ["egopose", "egopose-forecast", "gail", "label", "pathpose", "plantrack", "vgail"])
def test_weights_of_another_method_are_refused_with_a_trainer_that_exists(method):
    with pytest.raises(egomjx.InputError, match="python -m train") as refusal:
        saved.read(method, ASSETS / "uhc")
    assert not unknown(refusal.value.remedy)
