"""Star particles: sinks, clusters and runaways."""
