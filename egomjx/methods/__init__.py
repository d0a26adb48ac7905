"""The papers' methods: each supplies its observation, reward, networks and training step."""
