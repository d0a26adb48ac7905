import errno
import io
from contextlib import suppress

import numpy as np
import pytest

import egomjx
from egomjx.cli.main import main, plain_errors
from egomjx.live.status import StatusLine
from egomjx.scoring.tables import print_report
from egomjx.terminal import printable

NAME, SPELLED = "a\x1b]0;b\x07\x9bc\nd\u202e", r"a\x1b]0;b\x07\x9bc\nd\u202e"


def assert_spelled_out(printed):
    assert SPELLED in printed
    assert not any(part in printed for part in ("\x1b]", "\x07", "\x9b", "\u202e"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    egomjx.write(egomjx.Motion(egomjx.generate("walk", 0).qpos[:20]), folder / NAME / f"{NAME}.npz")
    np.savetxt(folder / f"{NAME}.tum", [[frame / 30, frame / 40, 0, 1.6, 0, 0, 0, 1] for frame in range(60)])
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "inspect {}.missing",
        "inspect {}.tum",
        "inspect {}",
        "view {}.tum -o {}.html",
        "convert {}/{}.npz {}.bvh",
        "{}",
        "train uhc --data {}.missing",
    ],
)
def test_commands_spell_out_a_names_escapes(command, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("FORCE_COLOR", "1")  # So that the progress bars are drawn.
    with suppress(SystemExit):
        main([word.replace("{}", NAME) for word in command.split()])
    assert_spelled_out("".join(capsys.readouterr()))


@pytest.mark.parametrize("command", ["inspect log.tum", "train export run weights", "train uhc --seed"])
def test_parsers_complaint_spells_them_out(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*command.split(), "a\x1b]0;b\x07"])
    complaint = capsys.readouterr().err
    assert r"a\x1b]0;b\x07" in complaint
    assert "\x1b]" not in complaint


@pytest.mark.parametrize("report", [{"clips": [{"name": NAME, "success": True}]}, {"run": NAME}, {"lost": [NAME]}])
def test_reports_spell_them_out(report, capsys):
    print_report(report)
    assert_spelled_out(capsys.readouterr().out)


def test_live_remarks_spell_them_out():
    StatusLine(stream := io.StringIO()).say(NAME)
    assert_spelled_out(stream.getvalue())


def test_ordinary_names_are_left_as_they_are():
    name = "歩く\u3000Zoë 9.41\u202fAM\\[b].csv"
    assert printable(name) == name


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device", NAME), f"{SPELLED} cannot be written (No space"),
        (RuntimeError("Failed to allocate 9 bytes on device 'cuda:0'"), "memory ran out"),
    ],
)
def test_full_disk_or_memory_anywhere_gives_one_line(error, message, capsys):
    with pytest.raises(SystemExit, match="2"), plain_errors():
        raise error
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
