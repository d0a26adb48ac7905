"""One simulator interface, with native MuJoCo, MJX and MJX-Warp behind it."""
