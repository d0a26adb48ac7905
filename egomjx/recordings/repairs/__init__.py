"""What goes wrong while recording: the clock, jumps in tracking and lost hands."""
