"""One entry point for each method: `python -m train.uhc`."""
