"""Paired data: captured motion with the video, head track and scene that were recorded along with it."""
