"""Substitution, statements and their forms, as pure functions."""
