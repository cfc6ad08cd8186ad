"""Heating, cooling, conduction, and the limits of density and temperature."""
