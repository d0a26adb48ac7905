"""PPO, the training loop, networks and checkpoints. Nothing here knows about humanoids."""
