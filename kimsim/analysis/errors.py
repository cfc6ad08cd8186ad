"""The failure that a report can skip over."""

from kimsim.errors import InputError


class MissingData(InputError):
    """The runs lack what a figure, fit or table needs. The message says what is missing."""
