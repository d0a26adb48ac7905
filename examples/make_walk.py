"""Writes walk.csv: what a VR headset and two hand trackers would log of a generated clip."""

import numpy as np

import egomjx
from egomjx import generated

# We have X forward, Y left and Z up. OpenXR and WebXR have X right, Y up and Z back.
HEADSET_FROM_OURS = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])

head = egomjx.HeadTrack.of(generated.demo(), hands=True)
left, right = head.hands.position.swapaxes(0, 1)
w, xyz = np.split(head.world_from_head, [1], axis=1)
position, xyz, left, right = (vectors @ HEADSET_FROM_OURS.T for vectors in (head.position, xyz, left, right))

names = ["time", "head_pos_x", "head_pos_y", "head_pos_z", "head_rot_x", "head_rot_y", "head_rot_z", "head_rot_w"]
names += [f"{side}_hand_pos_{axis}" for side in ("left", "right") for axis in "xyz"]
rows = np.column_stack([np.arange(len(head)) / 30, position, xyz, w, left, right])
np.savetxt("walk.csv", rows, "%.4f", ",", header=",".join(names), comments="")
