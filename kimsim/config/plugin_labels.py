"""Plugins' `axis_labels`, from the config alone: looking at a run executes no code."""

from typing import NamedTuple

from kimsim.config.schema import Config


class Label(NamedTuple):
    text: str
    unit: str

    def __str__(self) -> str:
        return f"{self.text}  [{self.unit}]" if self.unit else self.text


def plugin_labels(*configs: Config) -> dict[str, Label]:
    """By the name of a history column, and by the dotted name of a key."""
    labels = {}
    for entry in (entry for config in configs for entry in config.plugins):
        for name, label in entry.code.labels.items():
            labels[entry.key(name)] = Label(*label)
            if name not in entry.parameters:
                labels[name] = Label(*label)
    return labels
