import pytest

from egomjx import InputError
from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.paired.layout import is_paired, read_listing, walk


def listed(folder, content, names="a.bvh b.mp4", defaults=MotionOptions()):  # noqa: B008
    for name in names.split():
        (folder / name).mkdir() if name == "frames" else (folder / name).write_text("-")
    (folder / "take.json").write_text(content)
    return read_listing(folder / "take.json", "take", defaults)


def test_files_are_found_by_kind_and_keys_become_options(tmp_path):
    content = '{"offset": -2, "video": {"turn": 90, "intrinsics": [9, 9, 4, 3]}, "motion": {"up": "z"}, "end": null}'
    listing = listed(tmp_path, content, "a.BVH b.mp4 ._b.mp4 head.csv scene.json notes.txt", MotionOptions(60, "y"))
    found = listing.motion, listing.video, listing.head, listing.scene
    assert [path.name for path in found] == ["a.BVH", "b.mp4", "head.csv", "scene.json"]
    assert (listing.offset, listing.head_offset, listing.motion_options) == (-2, "auto", MotionOptions(60, "z"))
    assert (repr(listing.video_options.turn), listing.video_options.intrinsics) == ("90", (9, 9, 4, 3))


@pytest.mark.parametrize("where", ['"Trial=2"', '["Trial=2"]'])
def test_a_head_track_can_be_one_trial_of_a_log(tmp_path, where):
    listing = listed(tmp_path, f'{{"head": {{"where": {where}}}}}', "a.bvh head.csv")
    assert listing.head_options.where == ("Trial=2",)


def test_named_file_settles_which_of_two_is_meant(tmp_path):
    assert listed(tmp_path, '{"offset": 0, "video": {"file": "c.mov"}}', "a.bvh b.mp4 c.mov").video.name == "c.mov"


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        ("{}", "a.bvh b.mp4", 'no "offset"'),
        ('{"offset": 0}', "a.bvh", "no video beside it"),
        ('{"offset": 0}', "b.mp4", "no motion beside it"),
        ('{"offset": 0}', "a.bvh b.mp4 c.mov", "both b.mp4 and c.mov"),
        ('{"offset": 0}', "a.bvh frames", "have no clock"),
        ('{"offset": 0, "offset": 1}', "", "twice"),
        ('{"ofset": 0}', "", 'unknown key, "ofset". Use offset,'),
        ('{"offset": "1.5"}', "", 'Give a number or "auto"'),
        ('{"offset": NaN}', "", "Give a number"),
        ('{"offset": true}', "", "Give a number"),
        ('{"offset": 0,}', "", "not JSON"),
        ("[0]", "", "not a table"),
        ('{"start": 3, "end": 2}', "a.bvh", 'not before "end"'),
        ('{"height": 180}', "a.bvh", "Give 0.8 to 2.4 metres"),
        ('{"video": {"file": "gone.mp4"}}', "a.bvh", "file is missing"),
        ('{"video": {"turn": 45}}', "a.bvh b.mp4", "Give 0 or 90 or 180 or 270"),
        ('{"video": {"intrinsics": [1, 2]}}', "a.bvh b.mp4", "a list of 4 numbers"),
        ('{"video": {"fov": 2}}', "a.bvh b.mp4", '"fov", and 2 is out of range'),
        ('{"head": {"fov": 90}}', "a.bvh head.csv", "does not apply to a table"),
    ],
)
def test_faulty_take_is_refused_with_a_remedy(tmp_path, content, names, message):
    with pytest.raises(InputError, match=message) as raised:
        listed(tmp_path, content, names)
    assert raised.value.source.endswith("take.json")


def test_takes_are_found_at_any_depth_and_through_a_loop_of_links(tmp_path):
    (tmp_path / "anna/monday").mkdir(parents=True)
    (tmp_path / "anna/again").symlink_to(tmp_path)
    assert not is_paired(tmp_path)
    listed(tmp_path / "anna/monday", "{}", "a.bvh")
    assert is_paired(tmp_path)
    assert list(walk(tmp_path)) == [tmp_path / "anna/monday/take.json"]
