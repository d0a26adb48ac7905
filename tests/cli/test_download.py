import json

import pytest
import tyro

from egomjx.cli import download
from egomjx.errors import InputError
from tests.data.cmu_site import FILES, contents, serve


@pytest.fixture
def run(monkeypatch, tmp_path):
    with serve(monkeypatch) as site:
        fixed = ["cmu", "--site", site.url, "-o", str(tmp_path)]
        yield lambda *words: download.run(tyro.cli(download.Options, args=[*fixed, *words]))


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
