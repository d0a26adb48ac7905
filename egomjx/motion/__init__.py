"""Motions and head tracks, and what is done to them: retargeting, cleaning, generating."""
