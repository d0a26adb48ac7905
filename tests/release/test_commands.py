"""Every flag and every choice that a release offered."""

from dataclasses import asdict

import pytest

from egomjx.learn.settings import RENAMED, flatten
from tests.release import make

LINES = list(dict.fromkeys(line for each in make.RELEASES for line in (each / "commands.txt").read_text().splitlines()))


def command(line):
    return line.partition(" -")[0]


@pytest.mark.parametrize("name", dict.fromkeys(map(command, LINES)))
def test_released_flags_are_understood(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in LINES:
        if command(line) == name:
            *_, options = make.parsed(line)
            assert getattr(options, "json", False) == ("--json" in line and "--no-json" not in line)


@pytest.mark.parametrize("former", RENAMED)
def test_former_flag_sets_what_the_present_one_does(former, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new = (f"--{name.replace('_', '-')}" for name in (former, RENAMED[former]))
    trainer = next(line for line in LINES if line.startswith("train") and f" {old} " in line).partition(" --a")[0]
    trainer += " --algorithm regulated" * (former == "supervised_rate")
    value = 3 if former in ("humanoids", "settling") else 0.125
    for given in (f"{old} {value}", f"--{former}={value}", f"{new} {value}"):
        settings = flatten(asdict(make.parsed(f"{trainer} {given}")[2].config))
        assert [found for path, found in settings if path.split(".")[-1] == RENAMED[former]] == [value]
