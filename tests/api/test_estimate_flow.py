"""The shipped weights, on a rendered walk in a room that they were not trained in."""

import json
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest

import egomjx
from egomjx.body.snapshot import Snapshot
from egomjx.cli.main import main
from egomjx.control.controller import Controller
from egomjx.formats.video import Frame
from egomjx.learn.checkpoint import checksum
from egomjx.methods.egopose.estimate.inference import FAIL_SAFE, EgoPose
from egomjx.methods.egopose.estimate.stream import VideoStream
from egomjx.methods.flow_policy.inference import run_policy
from egomjx.methods.flow_policy.task import at
from egomjx.methods.vgail.finetuning import finetune
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.vision.flow import Flow, FlowMeter, measure_all
from egomjx.vision.lens import Lens
from egomjx.vision.synthetic.camera import Camera, film, record
from egomjx.vision.synthetic.rooms import room_around

pytestmark = pytest.mark.slow

LENS = Lens.spanning((160, 120), np.radians(90))


@cache
def walk():
    return Motion(egomjx.generate("walk", 900).qpos[:60])


@cache
def pictures():
    head = HeadTrack.of(walk())
    return [shot.image for shot in film(head, room_around(head.position, np.random.default_rng(3)), Camera(LENS))]


@cache
def flow():
    return Flow(measure_all(map(Frame, np.arange(60) / 30, pictures()), FlowMeter(LENS)), 1.73)


def test_evaluation_gives_one_row_for_each_method(tmp_path, capsys):
    egomjx.write(walk(), tmp_path / "walk.npz")
    main(["evaluate", "video", "--data", str(tmp_path / "walk.npz"), "--json"])
    report = json.loads(capsys.readouterr().out)
    rows = {row["method"]: row for row in report["methods"]}
    assert len(rows) == len(report["walking_and_running"]) == 9
    assert [rows[name]["resets"] for name in ("plantrack", "egopose", "vgail", "posereg")] == [0, 0, 0, None]
    assert rows["posereg-controller"]["foot_slide_mm"] < rows["posereg"]["foot_slide_mm"]
    assert rows["egopose"]["acceleration"] < rows["pathpose"]["acceleration"]
    assert report["world_mpjpe_mm"] == rows["plantrack"]["world_mpjpe_mm"] < 500


def test_a_video_is_estimated_from_its_flow_and_held_to_keypoints(tmp_path, capsys):
    record(pictures(), tmp_path / "walk.mp4")
    joints = walk().joints[:, [15, 12, 17, 19, 21, 16, 18, 20, 2, 5, 8, 1, 4, 7, 15, 15, 15, 15]]  # As COCO's.
    forward = joints[..., :2] @ (way := walk().qpos[-1, :2] - walk().qpos[0, :2]) / np.linalg.norm(way)
    for frame, points in enumerate(np.stack([forward, -joints[..., 2], np.ones_like(forward)], axis=-1)):
        (tmp_path / f"{frame}.json").write_text(
            json.dumps({"people": [{"pose_keypoints_2d": points.ravel().tolist()}]})
        )
    flags = f"--method egopose --fov 90 --lens pinhole --keypoints {tmp_path} -o {tmp_path}/body.npz --json"
    main(["estimate", str(tmp_path / "walk.mp4"), *flags.split()])
    report, pelvis = json.loads(capsys.readouterr().out), np.load(tmp_path / "body.npz")["joints"][:, 0]
    assert (report["frames"], report["resets"]) == (60, 0)
    assert 0 < report["keypoint_error"] < 0.25
    assert pelvis[-1, 0] == pytest.approx(np.linalg.norm(way), rel=0.5)


def test_the_stream_gives_each_body_ten_frames_late_and_near_the_whole_videos():
    stream = VideoStream(90)
    given = [stream.push(image) for image in pictures()]
    assert [body and body.frame for body in given] == [None] * 10 + list(range(50))
    with pytest.raises(egomjx.InputError, match="the first's was"):
        stream.push(pictures()[0].T)
    (whole,), bodies = EgoPose.load().perform([flow()], Controller.steered()), given[10:] + stream.finish()
    assert np.linalg.norm([body.joints for body in bodies] - whole.motion.joints, axis=-1).mean() < 0.15


def test_the_fail_safe_resets_a_toppling_body_sooner_than_its_fall_would():
    egopose, controller = EgoPose.load(), Controller.steered()
    plan = egopose.regressor.plan(flow().values)
    # The first body is left alone. The others start with a shove, which topples some.
    first, ways = at(plan.goal.now, 0), np.exp(1j * np.arange(8) * np.pi / 4)
    shoves = [np.pad([shove.real, shove.imag], (0, 73)) for shove in (0j, *1.2 * ways, *1.5 * ways)]
    starts = [jax.tree.map(np.float32, Snapshot.of(first.qpos, first.qvel + shove)) for shove in shoves]

    def first_resets(fail_safe):
        records = run_policy(egopose.policy, controller, [plan] * 17, starts, assist=False, fail_safe=fail_safe)
        return np.array([np.append(record.reset, True).argmax() for record in records])

    early, late = first_resets(FAIL_SAFE), first_resets(0)
    assert early[0] == 60 and (early <= late).all()
    assert ((early < late) & (late < 60)).any()


def test_fine_tuning_changes_the_policy_alone():
    vgail, controller = egomjx.load("vgail"), Controller.steered()
    tuned = finetune(vgail, [vgail.search(flow(), controller)], controller, samples=64)
    assert checksum(tuned.policy.policy) != checksum(vgail.policy.policy)
    assert checksum(replace(tuned, policy=vgail.policy)) == checksum(vgail)


def test_each_expert_keeps_going_for_ten_seconds(samples, tmp_path, capsys):
    for name in ("08/08.asf", "08/08_01.amc", "08/08_04.amc", "08/08_07.amc", "09/09.asf", "09/09_01.amc"):
        (tmp_path / name[3:]).symlink_to(samples / "cmu/train" / name)
    main(["evaluate", "gail", "--data", str(tmp_path), "--json"])
    rows = json.loads(capsys.readouterr().out)["clips"]
    assert all(row["success"] and row["metres"] > 7 for row in rows if row["assist"])
    assert any(row["success"] and row["metres"] > 7 for row in rows if not row["assist"])
