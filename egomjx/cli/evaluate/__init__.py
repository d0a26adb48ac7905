"""`egomjx evaluate METHOD`: one module for each method."""
