"""From a head camera's video to the head's path in metres, or to its optical flow."""
