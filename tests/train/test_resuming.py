import json

import pytest

from train import resuming

BEGAN = "python -m train.uhc --data cmu --up -y --steps 8"


@pytest.mark.parametrize(
    ("version", "began", "command", "held_to"),
    [
        ("0.1.0", BEGAN, "python -m train.uhc --steps 16 --up=-y --data cmu", "bent"),
        ("0.1.0", BEGAN, BEGAN.replace("cmu", "accad"), "straight"),
        ("0.1.0", BEGAN, f"{BEGAN} --add-generated", "straight"),
        ("0.1.0", "python -m train.uhc", "python -m train.uhc", "straight"),
        ("0.3.0", BEGAN, BEGAN, "straight"),
    ],
)
def test_only_a_released_run_on_the_same_files_may_go_on_with_other_knees(version, began, command, held_to, tmp_path):
    config = {"format_version": 1, "egomjx_version": version, "settings": {"data": "bent"}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    (saved := tmp_path / "checkpoints/000000000008").mkdir(parents=True)
    description = {"format_version": 1, "sha256": {"weights": ""}, "training": {"command": began}}
    (saved / "checkpoint.json").write_text(json.dumps(description))
    assert resuming.data_of(tmp_path, "straight", command) == held_to
