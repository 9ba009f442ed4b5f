"""A simulated network with known truth."""
