import numpy as np
import pytest
from pythonosc.osc_bundle import OscBundle
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import kinematics, skeleton
from egomjx.export.avatar import character
from egomjx.live import vmc
from egomjx.live.fitting import Fitting
from egomjx.live.poses import Avatar
from tests.export.avatar import rigs
from tests.live.headset import in_unity

KINDS = ["VRM 0.x", "VRM 1.0", "Mixamo", "Unreal, in an A-pose", "few bones"]


@pytest.fixture(scope="module")
def stroll():
    return generated.generate("curve", 0)[30:130].qpos[::10]


def shown(fitting, qpos, without=(), vrm=None, **_):
    """Each bone's place and turn on a receiver, which must find the character's own bones in the packets."""
    packets = map(OscBundle, vmc.bones(Avatar(0.0, qpos, 1.2, None), fitting))
    sent = {each.params[0]: each.params[1:] for packet in packets for each in packet if "Bone" in each.address}
    placed = {}
    for bone in rigs.BONES:
        if bone in without or bone not in vmc.BONES:
            continue
        pose, above = sent.pop(rigs.name(bone, "unity")), rigs.parent(bone)
        while above in without:
            above = rigs.parent(above)
        position, turn = placed[above] if above else (np.zeros(3), Rotation.identity())
        if above:
            own = np.subtract(rigs.place(bone), rigs.place(above)) * [-1, 1, 1]
            assert np.linalg.norm(pose[:3]) == pytest.approx(np.linalg.norm(own), abs=1e-5)
            assert vrm is None or pose[:3] == pytest.approx(own, abs=1e-5)  # Another's limbs are sent straightened.
        placed[bone] = position + turn.apply(pose[:3]), turn * Rotation.from_quat(pose[3:])
    assert not sent
    return placed


@pytest.mark.parametrize("kind", KINDS)
def test_character_keeps_its_bones_and_walks_on_the_floor_as_the_body_does(kind, stroll, tmp_path):
    fitting = Fitting(character.read(rigs.saved(tmp_path / "avatar.glb", **rigs.RIGS[kind])))
    standing = shown(fitting, kinematics.REST_QPOS, **rigs.RIGS[kind])
    assert standing["left_ankle"][0][1] == pytest.approx(rigs.place("left_ankle")[1], abs=0.01)
    for qpos in stroll:
        placed, joints = shown(fitting, qpos, **rigs.RIGS[kind]), in_unity(kinematics.forward(qpos).joints)
        lowest = min(placed[f"{side}_ankle"][0][1] for side in ("left", "right"))
        assert lowest == pytest.approx(rigs.place("left_ankle")[1], abs=0.03)
        for limb in (("left_shoulder", "left_elbow"), ("right_elbow", "right_wrist"), ("right_hip", "right_ankle")):
            ours, its = np.subtract(*joints[skeleton.bodies(*limb)]), placed[limb[0]][0] - placed[limb[1]][0]
            assert ours @ its > 0.99 * np.linalg.norm(ours) * np.linalg.norm(its)
