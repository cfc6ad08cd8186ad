"""Measurements, budgets and the length of a step."""
