"""What a run measures: names and units, time averages, and the papers' values to compare with."""
