"""Alert rules, as pure functions of hours."""
