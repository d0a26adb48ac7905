"""Methods that are kept only so that released checkpoints and commands still run."""
