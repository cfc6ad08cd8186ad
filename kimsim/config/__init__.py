"""Configs: the schema, the reader and the shipped models. Nothing here starts MPI."""

from kimsim.config.changes import changed_keys, flatten, physics_changes
from kimsim.config.loading import load_config, with_overrides
from kimsim.config.saving import dump_config
from kimsim.config.schema import Config

__all__ = [
    "Config",
    "changed_keys",
    "dump_config",
    "flatten",
    "load_config",
    "physics_changes",
    "with_overrides",
]
