import json

import pytest
import tyro

from egomjx.cli import download
from egomjx.datasets.motions import MotionOptions, read_motion
from egomjx.errors import InputError
from tests.datasets.cmu_site import FILES, contents, serve
from tests.retarget import rigs


@pytest.fixture
def site(monkeypatch):
    with serve(monkeypatch) as site:
        yield site


@pytest.fixture
def run(site, tmp_path):
    fixed = ["cmu", "--site", site.url, "-o", str(tmp_path)]
    return lambda *words: download.run(tyro.cli(download.Options, args=[*fixed, *words]))


def test_json_is_alone_on_standard_output(run, tmp_path, capsys):
    run("--subjects", "07,131", "4-5", "--json")
    out, err = capsys.readouterr()
    assert json.loads(out) == {
        "folder": str(tmp_path),
        "clips": 3,
        "fetched": 5,
        "present": 0,
        "absent_subjects": [4, 5],
    }
    assert "Subject 131 (2 of 4)" in err
    assert "no subject 4, 5" in err
    assert contents(tmp_path) == FILES


@pytest.mark.parametrize("word", ["0", "145", "seven", "9-7", "../7"])
def test_what_is_no_subject_is_refused(run, word):
    with pytest.raises(InputError, match="is no subject"):
        run("--subjects", word)


def test_a_subject_that_was_captured_at_60_is_read_at_60(run, site, tmp_path, capsys):
    texts = rigs.to_acclaim(rigs.retimed(rigs.foreign(), 60))
    for name, text in zip(["60/60.asf", "60/60_01.amc"], texts, strict=True):
        site.files[name] = text.encode()
    for _ in range(2):
        run("--subjects", "60")
    assert "Captured at 60" in capsys.readouterr().err
    assert (tmp_path / "60/60.asf").read_text() == "# frame rate: 60\n" + texts[0]
    assert len(read_motion(tmp_path / "60/60_01.amc")) == len(rigs.walk())
    assert len(read_motion(tmp_path / "60/60_01.amc", MotionOptions(fps=120))) == 46
