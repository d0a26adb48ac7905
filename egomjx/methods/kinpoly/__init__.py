"""Kin-Poly as published (Luo et al., 2021): a recurrent policy gives the controller its next target."""
