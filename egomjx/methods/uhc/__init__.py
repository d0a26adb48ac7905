"""The Universal Humanoid Controller (Luo et al., 2021): one policy that imitates any motion."""
