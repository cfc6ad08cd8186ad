"""The published comparison with the paper, rebuilt from the committed summaries."""

from kimsim.analysis.validation.published import Published, read_published
from kimsim.analysis.validation.targets import Target, measure_targets

__all__ = ["Published", "Target", "measure_targets", "read_published"]
