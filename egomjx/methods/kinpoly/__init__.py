"""From a head track to a body: a kinematic policy whose poses the controller performs (Luo et al., 2021)."""
