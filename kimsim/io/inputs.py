"""A saved config, and its copies of the cooling table and of each plugin's file."""

import re
from contextlib import suppress
from pathlib import Path

from kimsim.config import Config, load_config
from kimsim.config.attachments import RECORD, Attachment, folder_of_copy
from kimsim.config.saving import config_text
from kimsim.errors import InputError
from kimsim.io.atomic import discard, write_text, writing

#: In a run's folder.
INPUTS = "inputs"


def save_config(config: Config, path: Path, inputs: str = INPUTS, *, durable: bool = True) -> None:
    """Write a config that needs nothing but the folder ``inputs`` beside it."""
    for key, file in config.attachments.items():
        file.require()
        copy = path.parent / _copy(inputs, key, file)
        with writing(copy):
            copy.parent.mkdir(parents=True, exist_ok=True)
        write_text(copy, file.text, durable=durable)
        write_text(Path(f"{copy}{RECORD}"), file.model_dump_json(), durable=durable)
    text = config_text(config, lambda key, file: _copy(inputs, key, file))
    write_text(path, text, durable=durable)


def check_whole(path: Path) -> None:
    """Refuse a saved config that has lost its end: it might still load, with defaults there."""
    with suppress(OSError):
        text = path.read_bytes()
        # Every version has begun with the one key, and ended its last section with the other.
        is_saved = b"format_version".startswith(text[:14])
        if is_saved and not re.search(rb"keep_checkpoints\W+\d+\D", text):
            raise InputError(f"{path} is cut short")


def load_saved_config(path: Path) -> Config:
    """What `save_config` has written."""
    check_whole(path)
    return load_config(path)


def discard_copies(config: Config, folder: Path) -> None:
    """Remove what `save_config` has copied to a run's folder, and nothing else."""
    for key, file in config.attachments.items():
        copy = folder / _copy(INPUTS, key, file)
        discard(copy)
        discard(Path(f"{copy}{RECORD}"))
        for emptied in copy.parents[:2]:
            with suppress(OSError):
                emptied.rmdir()


def _copy(inputs: str, key: str, file: Attachment) -> Path:
    return Path(inputs, folder_of_copy(key), file.name)
