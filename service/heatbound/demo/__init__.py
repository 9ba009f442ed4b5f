"""A simulated town with known truth, served over the real protocols."""
