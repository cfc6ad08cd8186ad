"""A web page about a set of runs, which needs no network."""
