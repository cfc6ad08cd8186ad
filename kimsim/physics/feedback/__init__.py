"""Supernovae and their remnants."""
