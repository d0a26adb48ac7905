"""From a tracker's raw poses to a head track: its clock, units, axes, jumps and floor."""
