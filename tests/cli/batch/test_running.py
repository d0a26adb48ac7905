import csv
import json
import os
from pathlib import Path

import pytest

from egomjx.cli.batch import running, summary
from egomjx.cli.main import main
from egomjx.errors import InputError
from tests.cli.batch import tasks
from tests.recordings.head_logs import rows, write


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def run(folder, names, jobs=None, as_json=False):
    options = running.BatchOptions(summary=folder / "all.csv", jobs=jobs)
    running.run(tasks.by_name, {Path(name): [] for name in names}, options, parallel=False, as_json=as_json)


@pytest.mark.slow
def test_each_log_of_a_folder_gets_the_files_that_it_gets_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (logs := Path("logs")).mkdir()
    write(logs, rows()[:100], "first.tum")
    write(logs, "time,x,y", "half.csv")
    write(logs, rows(up="+y")[100:220], "second.tum")
    outputs = ["-o", "out/{name}.bvh", "-o", "out/{name}.csv", "--summary", "out/all.csv"]
    with pytest.raises(SystemExit, match="2"):
        main(["estimate", "logs", *outputs, "--height", "1.73", "--json"])
    printed = capsys.readouterr()
    assert "logs/half.csv: 1 of 3 recordings failed" in printed.err
    first, half, second = read(Path("out/all.csv"))
    assert (first["frames"], half["status"], second["frames"]) == ("100", "failed", "120")
    assert half["error"] in printed.err

    main(["estimate", "logs/second.tum", "-o", "{name}.bvh", "-o", "second.csv", "--height", "1.73", "--json"])
    alone, in_batch = json.loads(capsys.readouterr().out), json.loads(printed.out)["recordings"][2]
    assert all(in_batch[key] == value for key, value in alone.items() if key != "frames_per_second")
    for name in ("second.bvh", "second.csv"):
        assert Path(name).read_bytes() == Path("out", name).read_bytes()


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_failures_of_any_kind_are_reported_and_the_rest_go_on(tmp_path, capsys, jobs):
    with pytest.raises(InputError, match="bad, fault: 2 of 4 recordings failed"):
        run(tmp_path, ["one", "bad", "fault", "two"], jobs, as_json=True)
    one, bad, fault, two = json.loads(capsys.readouterr().out)["recordings"]
    assert (one["status"], two["status"], bad["error"]) == ("done", "done", "it is bad. Mend it.")
    assert "ZeroDivisionError" in fault["error"]
    assert (one["process"] == os.getpid()) == (jobs == 1)
    assert [row["status"] for row in read(tmp_path / "all.csv")] == ["done", "failed", "failed", "done"]


def test_stopped_run_still_writes_its_summary(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, ["one", "stop", "two"])
    assert [row["status"] for row in read(tmp_path / "all.csv")] == ["done", "failed", "failed"]


def test_names_stay_text_in_the_terminal(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    run(tmp_path, ["[red]a[/b]:smile:", "\x1b]0;title\x07\nb", "\udcff"])
    for printed in capsys.readouterr():
        assert all(name in printed for name in ("[red]a[/b]:smile:", r"\x1b]0;title\x07\nb", r"\udcff"))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1.csv", "'=1+1.csv"),
        ("+a", "'+a"),
        ("-a", "'-a"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t=a", r"\t=a"),
        ("a;=b", "a;'=b"),
        ('a,"b"\n=c', r'a,"b"\n=c'),
        ("歩く-1.csv", "歩く-1.csv"),
    ],
)
def test_names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path, name, cell):
    outcome = summary.Outcome(Path(name), [Path(name)], {"figure": -1.5, "notes": [name]})
    (tmp_path / "all.csv").write_bytes(summary.encode([outcome]))
    (row,) = read(tmp_path / "all.csv")
    assert (row["file"], row["outputs"], row["notes"], row["figure"]) == (cell, cell, cell, "-1.5")
