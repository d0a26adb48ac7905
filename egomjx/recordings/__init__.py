"""From a user's log or video to a `HeadTrack`. `heads.read_head` gives the steps in order."""
