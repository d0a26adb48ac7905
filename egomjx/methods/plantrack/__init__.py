"""Plan, then track: the default estimator. A network plans the body, and a controller performs the plan."""
