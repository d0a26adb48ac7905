"""Clips to train and test on: reading, cleaning, splitting, pairing, filming and downloading them."""
