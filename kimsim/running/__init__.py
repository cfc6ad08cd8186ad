"""From a config to a finished run: the loop, its files, its stops and its failures."""
