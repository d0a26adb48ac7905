"""A log's bytes as poses, still in its own units and axes. `log` puts the readers together."""
