import pytest

from egomjx.datasets import download
from egomjx.errors import InputError
from tests.datasets.cmu_site import FILES, contents, serve

CLIP = "07/07_01.amc"


@pytest.fixture
def site(monkeypatch):
    with serve(monkeypatch) as site:
        yield site


def get(site, folder, subjects=(7, 131), progress=lambda *_: None):
    return download.download_cmu(site.url, folder, subjects, download.Patience(retries=2, pause=0), progress)


def ranges(site):
    return [part for name, part in site.asked if name == CLIP]


def test_every_trial_arrives_across_gaps_in_the_numbering(site, tmp_path):
    shown = {}
    done = get(site, tmp_path, (4, 7, 131), lambda path, size, total: shown.update({path: (size, total)}))
    assert contents(tmp_path) == FILES
    assert done.absent_subjects == [4]
    assert shown == {tmp_path / name: (len(content), len(content)) for name, content in FILES.items()}


def test_a_second_run_fetches_nothing_again(site, tmp_path):
    get(site, tmp_path)
    done = get(site, tmp_path)
    assert (len(done.fetched), len(done.present), ranges(site)) == (0, 5, [None])


def test_a_dropped_connection_resumes_however_often_it_drops(site, tmp_path):
    site.faults[CLIP] = ["drop"] * 4
    get(site, tmp_path)
    assert contents(tmp_path) == FILES
    assert ranges(site) == [None, *(f"bytes={20_000 * part}-" for part in range(1, 5))]


@pytest.mark.parametrize("faults", [[503, 429], ["drop", "no ranges"], ["drop", 416]])
def test_a_passing_fault_is_retried(site, tmp_path, faults):
    site.faults[CLIP] = faults
    get(site, tmp_path)
    assert contents(tmp_path) == FILES


@pytest.mark.parametrize("changed", [False, True])
def test_a_failed_run_leaves_no_broken_clip_and_the_next_finishes_it(site, tmp_path, changed):
    site.faults[CLIP] = ["drop", 500, 500, 500]
    with pytest.raises(InputError, match=r"3 tries \(HTTP 500\).*it resumes"):
        get(site, tmp_path)
    assert not (tmp_path / CLIP).exists()
    if changed:
        site.files[CLIP], site.date = FILES["07/07_02.amc"], "Tue, 04 Mar 2003 00:00:00 GMT"
    get(site, tmp_path)
    assert ranges(site)[-1] == "bytes=20000-"
    assert contents(tmp_path) == site.files


def test_a_web_page_is_not_saved_as_a_clip(site, tmp_path):
    site.faults["07/07_03.amc"] = ["page"]
    get(site, tmp_path)
    assert contents(tmp_path) == FILES


def test_a_refusal_is_not_retried(site, tmp_path):
    site.faults[CLIP] = [403]
    with pytest.raises(InputError, match="HTTP 403"):
        get(site, tmp_path)
    assert len(ranges(site)) == 1


def test_an_oversized_file_is_refused(site, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "LARGEST_FILE", 1000)
    with pytest.raises(InputError, match="larger than"):
        get(site, tmp_path)
    assert contents(tmp_path) == {}


def test_a_folder_that_cannot_be_made_is_named(site, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        get(site, tmp_path / "file")


def test_subjects_that_the_site_lacks_are_an_error(site, tmp_path):
    with pytest.raises(InputError, match="none of the subjects"):
        get(site, tmp_path, [4])
