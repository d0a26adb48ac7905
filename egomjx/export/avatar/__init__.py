"""A motion on the user's own glTF or VRM character. `character` reads one and writes it again, animated.

The way there is `asset` (the file), `nodes` (its tree), `bones` (which node is which), `rig` (its T-pose) and `posing`.
"""
