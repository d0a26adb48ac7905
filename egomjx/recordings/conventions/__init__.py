"""What a log leaves unsaid: its unit, its axes, its handedness and how the device was worn."""
