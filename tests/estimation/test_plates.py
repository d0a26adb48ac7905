import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx import HeadTrack, InputError, generated
from egomjx.body import rotations
from egomjx.cli.main import main
from egomjx.estimation.estimate import doubts_about_forces
from egomjx.estimation.plates import force_errors
from egomjx.motion.source import Source
from egomjx.recordings.plates import Plates, read_plates, with_plates

HEADER = "time,left_x,left_y,left_z,right_x,right_y,right_z\n"


@pytest.fixture
def log(tmp_path):
    """Y up, from 100 s on its clock. The left foot's force grows by 100 N a second, and the right's is not measured."""
    head, y_up = HeadTrack.of(generated.generate("walk", 0)).until(150), rotations.about(rotations.X, -np.pi / 2)
    time = 100 + np.arange(len(head)) / 30
    rows = np.c_[time, rotations.rotate(y_up, head.position), rotations.multiply(y_up, head.world_from_head)]
    (tmp_path / "set/forces").mkdir(parents=True)
    np.savetxt(tmp_path / "set/walk.csv", rows, delimiter=",", header="time,x,y,z,qw,qx,qy,qz", comments="")
    (tmp_path / "set/forces/walk.csv").write_text(HEADER + "99,0,0,0,nan,,nan\n109,0,1000,0,nan,,nan\n")
    (tmp_path / "people.tsv").write_text(f"name\tmass_kg\theight_m\nwalk\t61.5\t{head.height}\n")
    return tmp_path / "set/walk.csv"


def test_plates_are_read_at_the_tracks_frames_and_in_its_axes(log):
    assert with_plates(sorted(log.parent.rglob("*.csv"))) == [log]
    plates = read_plates(log)
    assert plates.mass == 61.5
    assert_allclose(plates.force[[0, 30], 0], [[0, 0, 100], [0, 0, 200]], atol=0.1)
    assert np.isnan(plates.force[:, 1]).all()
    with pytest.raises(InputError, match="no frame has both feet"):
        force_errors(np.zeros_like(plates.force), plates)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("people.tsv", "name\tmass_kg\theight_m\nrun\t60\t1.7\n", "no mass and height for walk"),
        ("people.tsv", "name\tmass_kg\theight_m\nwalk\t0\t1.7\n", "no mass and height for walk"),
        ("set/forces/walk.csv", "time,left\n", "no column left_x"),
        ("set/forces/walk.csv", HEADER, "times do not rise"),
        ("set/forces/walk.csv", HEADER + "0,a,0,0,0,0,0\n", "not a number"),
    ],
)
def test_faulty_file_is_named(log, name, text, cause):
    (log.parent.parent / name).write_text(text)
    with pytest.raises(InputError, match=cause) as refused:
        read_plates(log)
    assert str(refused.value.source).endswith(name)


def test_force_error_leaves_out_the_ends_and_frames_with_a_foot_off_the_plates():
    measured, estimated = np.zeros((2, 30, 2, 3))
    estimated[:, 0] = [30, 40, 98.1]
    estimated[:6] = estimated[-6:] = estimated[10] = 1e6
    measured[10, 1] = np.nan
    errors = force_errors(estimated, Plates(HeadTrack(np.zeros((30, 3)), np.zeros((30, 4))), measured, 100))
    assert errors == pytest.approx({"force_error": 5, "shear_error": 25 / 9.81, "measured_frames": 17})


def test_track_too_noisy_or_too_sparse_for_forces_is_noted():
    head = HeadTrack.of(replace(generated.generate("walk", 0), scale=0.7))
    noise = np.random.default_rng(0).normal(size=head.position.shape)
    fair = replace(head, position=head.position + 0.001 * noise, source=Source.timed(head.time, rate=14.985))
    assert doubts_about_forces(fair) == doubts_about_forces(head[:3]) == []
    poor = replace(head, position=head.position + 0.005 * noise, source=Source.timed(head.time, rate=10))
    noisy, sparse = doubts_about_forces(poor)
    assert "about 5 mm of noise" in noisy
    assert "only 10 poses a second" in sparse


@pytest.mark.slow
def test_forces_are_close_to_real_plates(samples, capsys):
    paths = with_plates(sorted((samples / "plates/val").glob("*.csv")))
    assert len(paths) == 6
    for path in paths:  # One by one, which compiles nothing new.
        main(["evaluate", "plantrack", "--data", str(path), "--json"])
        report = json.loads(capsys.readouterr().out)
        assert max(report["force_error"], report["with_hands"]["force_error"]) < 10, path.name
