import json
from fractions import Fraction

import av
import numpy as np
import pytest

import egomjx
from egomjx.cli.main import main
from egomjx.datasets.annotated import read_annotated
from egomjx.formats.video import open_video
from egomjx.methods.erd.video.boxes import Box
from egomjx.methods.erd.video.evaluation import errors, pck
from egomjx.methods.erd.video.shots import rendered_videos
from egomjx.motion.motion import Motion
from tests.datasets.penn_action import annotate
from tests.formats.test_video import write


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """A rendered walk at 60 frames a second, with odd sides, in which the person appears after five empty frames."""
    qpos = egomjx.generate("walk", 0).qpos[60:106]
    (video,) = rendered_videos([Motion(np.stack([qpos[:-1], (qpos[:-1] + qpos[1:]) / 2], axis=1).reshape(-1, 76))])
    path = tmp_path_factory.mktemp("label") / "walk.mp4"
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264rgb", 60, options={"preset": "ultrafast", "qp": "0"})
        stream.width, stream.height, stream.pix_fmt = 319, 317, "rgb24"
        for index, (_, image) in enumerate(video.frames()):
            frame = av.VideoFrame.from_ndarray(image[:317, :319] * (index >= 5), "rgb24")
            frame.pts, frame.time_base = index, Fraction(1, 60)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    annotate(path.with_suffix(".mat"), video.joints)
    return path, video.joints


@pytest.mark.slow
def test_person_is_found_labelled_and_drawn(walk, tmp_path, monkeypatch, capsys):
    path, truth = walk
    monkeypatch.chdir(tmp_path)
    main(["label", str(path), "--json"])
    printed, labels = capsys.readouterr(), json.loads((tmp_path / "walk.labels.json").read_text())
    assert json.loads(printed.out)["frames"] == len(labels["frames"]) == 90
    assert "only rendered people" in printed.err
    assert "The small encoder is in use" in printed.err
    assert "The detector of people is not in use" in printed.err
    assert "nobody was seen clearly" in printed.err
    joints = np.array([frame["joints"] for frame in labels["frames"]])
    assert pck(errors(joints, truth)[65:], 0.3) > 60
    # Nothing is followed out of the empty frames, and the person is taken up within a tenth of a second.
    assert not np.any([frame["confidence"] for frame in labels["frames"][:5]])
    for frame, true in zip(labels["frames"][12:], truth[12:], strict=True):
        assert Box.around(np.array(frame["joints"])).overlap(Box.around(true)) > 0.5
    before, after = (list(open_video(each).frames(colour=True)) for each in (path, tmp_path / "walk.labels.mp4"))
    assert [frame.time for frame in after] == pytest.approx([frame.time for frame in before], abs=1e-4)
    change = np.abs(after[-1].image[:317, :319] / 1.0 - before[-1].image).max(axis=-1)
    x, y = joints[-1].astype(int).T
    assert change[y, x].mean() > 4 * change.mean()


@pytest.mark.slow
def test_evaluation_prints_every_method(walk, capsys):
    main(["evaluate", "label", "--data", str(walk[0])])
    printed = capsys.readouterr().out
    assert all(name in printed for name in ("per_frame", "viterbi", "erd", "no_motion", "optical_flow"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "a.mp4"], "also the input"),
        (["-o", "new/../a.mp4"], "also the input"),
        (["-o", "a.bvh"], "End it in .json or .mp4"),
        (["--fps", "0"], "out of range"),
        pytest.param(["-o", "a.mp4/a.json"], "cannot be written", marks=pytest.mark.slow),
        pytest.param(["--box", "30", "5", "10", "40"], "not a box", marks=pytest.mark.slow),
        pytest.param([], "no person was found in it. Give their left, top", marks=pytest.mark.slow),
    ],
)
def test_mistake_gives_one_message_and_no_file(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    content = write(tmp_path / "a.mp4").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        main(["label", "a.mp4", *flags])
    assert message in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


@pytest.mark.slow
def test_real_person_is_found_and_labelled_with_no_box(samples, hub):
    (video,) = read_annotated(path := samples / "video/penn-action-0502.mp4", "test")
    assert pck(errors(egomjx.label(path).joints, video.joints), 0.5) > 60  # It is 80.
