"""Our own estimator of release 0.1: a windowed MLP on the head alone, and a regulator on its plans."""
