"""Whole-body motion from a head-worn camera, performed by a simulated humanoid."""
