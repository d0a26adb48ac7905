"""What the methods that estimate a body from optical flow have in common, and the baselines among them."""
