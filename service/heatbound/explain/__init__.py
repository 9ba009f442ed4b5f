"""The origin of a figure, and what would make it better, as pure functions."""
