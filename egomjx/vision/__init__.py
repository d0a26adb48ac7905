"""Cameras: from a head camera's video to the head's path by geometry, and from a motion to such a video."""
