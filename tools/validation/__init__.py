"""The published comparison with the papers, rebuilt from the committed summaries."""
