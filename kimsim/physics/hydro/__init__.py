"""Gas dynamics without a field."""
