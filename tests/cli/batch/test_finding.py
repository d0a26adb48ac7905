import os
from pathlib import Path

import pytest

import egomjx
from egomjx.cli.batch import finding, running, summary
from egomjx.errors import InputError
from egomjx.export.options import DEFAULTS
from tests.viewer.walk import walk

LOG = "".join(f"{frame / 30} {frame / 50} 0 1.6 0 0 0 1\n" for frame in range(40))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names, content=LOG):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)


def find(*inputs):
    return finding.find(list(map(Path, inputs)), videos=False)


def names(*inputs):
    return {path.as_posix(): name for path, name in find(*inputs).recordings.items()}


def plan(inputs, *templates, summary=None):
    options = running.BatchOptions(summary=summary and Path(summary))
    return running.plan(find(*inputs.split()), list(map(Path, templates)), [], options, DEFAULTS)


def test_folder_gives_its_logs_and_the_damaged_files_that_look_like_them():
    make("study/a.tum", "study/p1/b.txt", "study/.git/c.tum", "study/._a.tum")
    make("study/cut.csv", "study/p1/cut.txt", "study/README.txt", "study/forces/a.csv", "study/a.mp4", content="Hello")
    os.mkfifo("study/pipe.csv")
    assert list(names("study").values()) == ["a", "cut", "p1/b", "p1/cut"]
    assert [path.name for path in find("study").left_out] == ["README.txt", "a.mp4", "a.csv", "pipe.csv"]


def test_folder_without_logs_gives_its_videos_or_a_message():
    make("films/walk.MP4", "films/takes.csv", "empty/README.txt", content="Hello")
    assert names("films") == {"films/walk.MP4": "walk"}
    with pytest.raises(InputError, match="empty: it holds no logs"):
        find("empty")


@pytest.mark.parametrize(
    "expected",
    [
        {"a/one.csv": "one", "b/two.csv": "two"},
        {"s/p1/head.csv": "p1/head", "s/p2/head.csv": "p2/head", "s/other.csv": "other"},
        {"walk.csv": "walk-csv", "walk.tum": "walk-tum"},
        {"a/Walk.csv": "a/Walk", "b/walk.csv": "b/walk"},
        {"Walk.csv": "Walk-1", "walk.csv": "walk-2-1", "walk-2.csv": "walk-2-2"},
        {"caf\u00e9.csv": "caf\u00e9-1", "cafe\u0301.csv": "cafe\u0301-2"},
    ],
)
def test_no_two_recordings_have_one_name_on_any_disk(expected):
    assert names(*expected) == expected


def test_file_that_is_given_twice_runs_once():
    make("logs/a.tum")
    Path("link").symlink_to("logs")
    assert names("logs", "logs/a.tum", "link/a.tum", "logs/../logs/a.tum") == {"logs/a.tum": "a"}


def test_second_run_takes_the_tables_of_the_first_for_outputs():
    make("logs/a.tum")
    first = plan("logs", "logs/{name}.csv", summary="logs/all.csv")
    egomjx.write(walk(2), "logs/a.csv")
    Path("logs/all.csv").write_bytes(summary.encode([summary.Outcome(Path("é.tum"))]))
    for inputs in ("logs", "logs/a.csv logs/a.tum logs/all.csv"):
        assert plan(inputs, "logs/{name}.csv", summary="logs/all.csv") == first


@pytest.mark.parametrize(
    ("templates", "table", "message"),
    [
        (["body.bvh"], None, "for both logs/a.csv and logs/b.csv"),
        (["out/{name}.bvh", "out/{name}.BVH"], None, "for both"),
        (["out/{name}.bvh", "link/{name}.bvh"], None, "for both"),
        (["out/{name}/../body.bvh"], None, "for both"),
        (["out/{name}.csv"], "link/A.csv", "for both logs/a.csv and --summary"),
        (["logs/{name}.csv"], None, "also an input"),
        (["logs/forces/{name}.csv"], None, "also an input"),
        (["hard/{name}.bvh"], None, "also an input"),
        ([], "logs/b.csv", "also an input"),
        ([], "all.xlsx", r"End its name in \.csv"),
    ],
)
def test_no_output_replaces_another_or_an_input(templates, table, message):
    make("logs/a.csv", "logs/b.csv")
    make("logs/forces/a.csv", "out/other.txt", "hard/other.txt", content="Hello")
    Path("link").symlink_to("out")
    Path("hard/a.bvh").hardlink_to("logs/b.csv")
    with pytest.raises(InputError, match=message):
        plan("logs", *templates, summary=table)
