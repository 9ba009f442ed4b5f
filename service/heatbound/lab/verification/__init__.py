"""Verification of a heat meter on a bench, by a procedure that is data."""
