"""From a motion to a file that other tools open. `output` picks the writer."""
