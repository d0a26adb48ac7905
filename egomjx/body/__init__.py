"""The humanoid: its skeleton, rotations and kinematics."""
