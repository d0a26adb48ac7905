"""EgoPose's forecasting: a policy that keeps the simulated humanoid doing what the wearer was doing."""
