"""The disk that a run starts from."""
