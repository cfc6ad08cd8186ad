"""A web page about a set of runs, which needs no network."""

from kimsim.analysis.report.writing import Report, write_report

__all__ = ["Report", "write_report"]
