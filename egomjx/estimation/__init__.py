"""What the estimators share: from a head track to a plan, and from the plan to a simulated body."""
