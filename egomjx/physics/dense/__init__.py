"""MuJoCo's step for our model alone, in a few large operations, which is what an accelerator's compiler wants.

MJX serves any model, so it walks the tree a level and a joint at a time and builds a row for every contact that could
occur. Here a sum over a body's ancestors is one product with a constant matrix, and only the rows that touch are built.
See https://mujoco.readthedocs.io/en/stable/computation for the equations.
"""
