import json
from dataclasses import replace

import numpy as np
import pytest
import tyro

import egomjx
from egomjx.body import rotations
from egomjx.cli import convert, demo, estimate, forecast, imitate, view
from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.motion.source import Source
from tests.export.avatar import rigs
from tests.export.player import Gltf
from tests.viewer.walk import walk

MOTION = walk(40)


def run(command, *arguments):
    command.run(tyro.cli(command.Options, args=list(map(str, arguments))))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    egomjx.write(MOTION, "walk.bvh")
    rigs.saved(tmp_path / "me.glb")


def test_convert_takes_a_mapping_for_an_avatar_that_needs_one(tmp_path):
    rigs.saved(tmp_path / "odd.glb", "unnamed", world=rigs.affine((0, 0, 90)))
    with pytest.raises(InputError, match="--mapping"):
        run(convert, "walk.bvh", "out.glb", "--avatar", "odd.glb")
    (tmp_path / "bones.json").write_text(json.dumps({bone: rigs.name(bone, "unnamed") for bone in rigs.LIMB_JOINTS}))
    run(convert, "walk.bvh", "out.glb", "--avatar", "odd.glb", "--mapping", "bones.json")
    file = Gltf((tmp_path / "out.glb").read_bytes())
    hands = file.play()[:, file.node(rigs.name("left_wrist", "unnamed")), :3, 3]
    np.testing.assert_allclose(hands, MOTION.joints[:, 20, [1, 2, 0]], atol=0.15)


def test_a_mapping_with_few_of_the_avatars_names_is_the_motions(tmp_path):
    mapping = {"left_knee": "no_such", "right_knee": "right_knee", "head": "mixamorig:Head"}
    (tmp_path / "bones.json").write_text(json.dumps(mapping))
    with pytest.raises(InputError, match=r"walk\.bvh: it has no joint named 'no_such'"):
        run(convert, "walk.bvh", "out.glb", "--avatar", "me.glb", "--mapping", "bones.json")


def test_a_guess_is_told(tmp_path, capsys):
    run(view, "walk.bvh", "-o", "out.glb", "--avatar", rigs.saved(tmp_path / "odd.glb", "unnamed"))
    assert f"left_knee is '{rigs.name('left_knee', 'unnamed')}'" in capsys.readouterr().err


COMMANDS = [
    (convert, ["absent.bvh"]),
    (view, ["absent.bvh", "-o"]),
    (imitate, ["absent.bvh", "-o"]),
    (estimate, ["absent.csv", "-o"]),
    (estimate, ["walk.bvh", "--summary", "all.csv", "-o"]),
    (forecast, ["absent.csv", "-o"]),
    (demo, ["-o"]),
]


@pytest.mark.parametrize(("command", "arguments"), COMMANDS)
def test_every_command_checks_the_avatar_first_and_never_overwrites_it(command, arguments, tmp_path):
    (tmp_path / "link.glb").symlink_to("me.glb")
    with pytest.raises(InputError, match="also an input"):
        run(command, *arguments, "link.glb", "--avatar", "me.glb")
    (tmp_path / "cut.glb").write_bytes((tmp_path / "me.glb").read_bytes()[:-9])
    with pytest.raises(InputError, match="cut short"):
        run(command, *arguments, "out.glb", "--avatar", "cut.glb")


@pytest.mark.parametrize(
    ("output", "keywords", "message"),
    [
        ("me.glb", {"avatar": "me.glb"}, "also an input"),
        ("out.bvh", {"avatar": "me.glb"}, "applies only to .glb or .vrma"),
        ("out.vrma", {"avatar": "me.glb"}, "no VRM"),
        ("out.vrm", {}, "Write a .vrma"),
        ("out.glb", {"mapping": {"head": "Head"}}, "Give --avatar"),
        ("out.glb", {"avatar": "me.glb", "mapping": {"head": "Skull"}}, "no node 'Skull'"),
    ],
)
def test_write_refuses_what_would_not_be_as_asked(output, keywords, message):
    with pytest.raises(InputError, match=message):
        egomjx.write(MOTION, output, **keywords)


def test_a_vrma_has_the_avatars_bones_or_else_the_humanoids(tmp_path):
    egomjx.write(MOTION, "any.VRMA")
    egomjx.write(MOTION, "mine.vrma", avatar=rigs.saved(tmp_path / "me.vrm", vrm=1))
    hips = [Gltf((tmp_path / name).read_bytes()).document["nodes"][0] for name in ("any.VRMA", "mine.vrma")]
    assert [node["translation"][1] for node in hips] == pytest.approx([0.96, 1.0])


def test_a_small_avatar_stands_on_the_logs_floor_and_teleports_the_whole_way(tmp_path):
    origin = np.array([5.0, -1.4, 2.0]) + np.outer(np.arange(40) >= 20, [10, 0, 0])
    log_from_world = np.broadcast_to(rotations.to_matrix(rotations.about(rotations.X, -np.pi / 2)), (40, 3, 3))
    head = replace(HeadTrack.of(MOTION), source=Source(np.arange(40) / 30, log_from_world, origin))
    small = rigs.saved(tmp_path / "small.glb", world=rigs.affine(scale=0.5))
    egomjx.write(MOTION, "out.glb", head=head, frame="source", output_fps=60, avatar=small)
    file = Gltf((tmp_path / "out.glb").read_bytes())
    np.testing.assert_allclose(file.skin(file.play())[..., 1].min(axis=1), -1.4, atol=0.02)
    travel = 10 + 1.3 * 1.3 * 0.5 * 0.843 / 0.805
    np.testing.assert_allclose(file.play()[[0, -1], 0, 0, 3], [5, 5 + travel], atol=0.03)
