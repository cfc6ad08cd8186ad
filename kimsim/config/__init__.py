"""Configs: the schema, the reader and the shipped models. Nothing here starts MPI."""

# ruff: noqa: F401
from kimsim.config.changes import changed_keys, flatten, physics_changes
from kimsim.config.loading import load_config, with_overrides
from kimsim.config.saving import dump_config
from kimsim.config.schema import Config
