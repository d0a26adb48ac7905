"""Pictures of motion: the HTML page, video and plots."""
