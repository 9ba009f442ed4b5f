"""Comparison of laboratories that measured one transfer standard."""
