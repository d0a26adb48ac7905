import io
import json
import random

import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.datasets.motions import MotionOptions, read_furnished
from egomjx.errors import InputError
from egomjx.export import output
from egomjx.motion.scene import BOX, CHAIR, OBSTACLE, STEP, Scene
from egomjx.scenes.scene_files import read_scene, write_scene
from tests.viewer.walk import furnished, walk

OBJECTS = [
    {"kind": "chair", "position": [1.5, -2], "size": [0.4, 0.5, 0.48], "heading": 90, "name": "café"},
    {"kind": "step", "position": [0, 3]},
    {"kind": "box", "position": [4, 0], "heading": -135, "mass": 12},
    {"kind": "obstacle", "position": [-1, 0], "size": [0.2, 6, 2.5]},
]
TEXT = json.dumps({"format_version": 1, "objects": OBJECTS}, indent=1, ensure_ascii=False)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "room.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scene(tmp_path / "room.json")

    return read


def assert_same(scene, expected):
    for field, wanted in zip(scene, expected, strict=True):
        assert field.shape == wanted.shape
        np.testing.assert_allclose(field, wanted, atol=1e-5)


def test_objects_stand_on_the_floor_and_only_a_chairs_seat_is_solid(read):
    scene = read(TEXT)
    assert scene.kind.tolist() == [CHAIR, STEP, BOX, OBSTACLE]
    np.testing.assert_allclose(scene.centre, [[1.5, -2, 0.44], [0, 3, 0.09], [4, 0, 0.5], [-1, 0, 1.25]])
    np.testing.assert_allclose(scene.size[0], [0.4, 0.5, 0.08])
    np.testing.assert_allclose(rotations.rotate(scene.world_from_object[0], rotations.X), rotations.Y, atol=1e-9)
    assert scene.mass[2] == 12


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.upper(),
        TEXT.replace('"step"', '" Step ", "size": null').replace("1.5", '"1.5"'),
        json.dumps({"objects": OBJECTS}),
        json.dumps(OBJECTS),
    ],
    ids=range(10),
)
def test_ordinary_ways_of_saving_it_read_the_same(read, content):
    assert_same(read(content), read(TEXT))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "table"}, 'has kind "table". Give one of chair, step, box, obstacle.'),
        ({"kind": None}, "has no kind"),
        ({"rotation": 3}, 'has an unknown key, "rotation". Use kind, position'),
        ({"Position": [0, 0]}, 'has "position" twice'),
        ({"position": [1, 2, 0]}, "has position [1, 2, 0]. Give [x, y]"),
        ({"position": [float("nan"), 0]}, "has position [nan, 0]"),
        ({"position": [True, "1,5"]}, 'has position [true, "1,5"]'),
        ({"size": [40, 40, 90]}, "has size [40, 40, 90]. Give [depth, width, height] in metres, not centimetres"),
        ({"size": [1, -1, 1]}, "has size [1, -1, 1]"),
        ({"heading": "north"}, 'has heading "north". Give degrees'),
        ({"mass": 0}, "has mass 0. Give kilograms"),
        ({"kind": "chair"}, "has mass 12. Only a box can move"),
    ],
)
def test_faulty_object_is_named_with_its_fault(read, change, words):
    with pytest.raises(InputError) as caught:
        read(json.dumps([OBJECTS[0], OBJECTS[2] | {"name": "crate"} | change]))
    assert f'room.json: object 2 ("crate") {words}' in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"format_version": 2, "meshes": []}', "version 2.*Upgrade egomjx"),
        ('{"format_version": true, "objects": []}', "version is true"),
        ('{"objects": [], "unit": "cm"}', 'unknown key, "unit"'),
        (json.dumps(OBJECTS[0]), 'no list of "objects"'),
        ('{"objects": [\n{"kind": "box"},\n]}', "not JSON .* line [23]"),
        ('["chair"]', 'object 1 is "chair"'),
        ("3", "not a scene"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps(OBJECTS * 65), "260 objects"),
        ("1,2,3\n" * 200_000, "too large"),
    ],
    ids=range(10),
)
def test_faulty_file_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_damaged_files_give_a_sound_scene_or_one_line_of_explanation(read):
    rng, refused = random.Random(0), 0
    scraps = ["", "null", "[]", "{}", "-", "1e999", "NaN", "9" * 5000, '"\\ud800\\n"', "[[1]]", "true", ",", "0"]
    for _ in range(300):
        words = TEXT.split()
        at = rng.randrange(len(words))
        words[at] = rng.choice(scraps + words[:20]) + words[at][-1] * (words[at][-1] in ",:")
        try:
            scene = read(" ".join(words))
        except InputError as error:
            refused += 1
            assert str(error).isprintable() and len(error.cause) < 200
        else:
            assert all(np.isfinite(field).all() for field in scene) and (scene.size > 0).all()
    assert 150 < refused < 300


@pytest.mark.parametrize("content", [TEXT, "[]"], ids=["full", "empty"])
def test_written_scene_reads_back_without_its_padding(read, tmp_path, content):
    write_scene(read(content).padded(6), tmp_path / "copy.json")
    assert_same(read_scene(tmp_path / "copy.json"), read(content))


def test_what_the_format_cannot_hold_is_not_written(tmp_path):
    scene = furnished(walk(30)).scene
    for unfit, words in ((scene, "over time"), (scene.at(15), "object 3 does not"), (scene.at(0).scaled(9), "size")):
        with pytest.raises(InputError, match=words):
            write_scene(unfit, tmp_path / "room.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("frames", "saved_frames"), [(10, 1), (15, 15)], ids=["still", "moving"])
def test_npz_keeps_the_objects_in_the_persons_world(tmp_path, frames, saved_frames):
    motion = furnished(walk(frames, scale=1.1))
    output.write(motion, tmp_path / "body.npz")
    with np.load(tmp_path / "body.npz") as saved:
        np.testing.assert_allclose(saved["scene_centre"], motion.scene.centre[:saved_frames, :4] * 1.1)
    assert_same(read_furnished(tmp_path / "body.npz").scene, Scene(*(field[:, :4] for field in motion.scene)))
    assert read_furnished(tmp_path / "body.npz", MotionOptions(fps=20)).scene is None


@pytest.mark.parametrize(
    "change", [{"scene_kind": [0, 1, 2, 7]}, {"scene_centre": np.zeros((3, 4, 3))}, {"scene_format_version": 2}]
)
def test_npz_with_a_faulty_scene_is_refused(tmp_path, change):
    output.write(furnished(walk(10)), path := tmp_path / "body.npz")
    np.savez(path, **dict(np.load(io.BytesIO(path.read_bytes()))) | change)
    with pytest.raises(InputError, match="scene"):
        read_furnished(path)


def test_npz_without_objects_has_no_scene(tmp_path):
    output.write(walk(10), tmp_path / "body.npz")
    assert read_furnished(tmp_path / "body.npz").scene is None
