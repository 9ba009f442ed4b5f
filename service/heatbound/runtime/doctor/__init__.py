"""Examines an installation and says what to do. It changes nothing."""
