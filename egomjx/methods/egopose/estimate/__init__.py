"""Estimation from video: a policy that follows what a bidirectional LSTM makes of the optical flow."""
