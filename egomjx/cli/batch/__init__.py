"""Several recordings in one command: finding them, naming their outputs, running them and summing them up."""
