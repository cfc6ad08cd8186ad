"""The figures of KKO11, each a function that returns a matplotlib figure."""
