"""EgoPose (Yuan and Kitani, 2019): policies that control the simulated humanoid."""
