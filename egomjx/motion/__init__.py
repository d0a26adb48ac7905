"""The values that everything else passes around: motions, head tracks, scenes and captures."""
