import pytest

from egomjx.cli.main import main


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimate {0}/head.tum --method posereg", "not a video, so it has no optical flow"),
        ("estimate {0}/head.tum --finetune", "plantrack has no discriminator"),
        ("estimate {0}/walk.mp4 --method egopose --scene {0}/room.json", "egopose knows nothing of objects"),
        ("estimate {0}/head.tum --keypoints {0}", "not a folder with JSON files"),
        ("evaluate video --checkpoint {0}", "only one method"),
        ("evaluate egopose --finetune", "for VGAIL alone"),
    ],
)
@pytest.mark.slow
def test_flags_that_do_not_go_together_are_refused(tmp_path, capsys, command, message):
    (tmp_path / "head.tum").write_text("0 0 0 1.6 0 0 0 1\n")
    with pytest.raises(SystemExit, match="2"):
        main(command.format(tmp_path).split())
    assert message in capsys.readouterr().err
