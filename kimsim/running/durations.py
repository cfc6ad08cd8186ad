"""Spans of wall time, as SLURM and people write them."""

import re

from kimsim.errors import InputError

MINUTE, HOUR, DAY = 60, 3600, 86400


def parse_duration(text: str) -> float:
    """Seconds in a time limit: MM, MM:SS, HH:MM:SS, D-HH, D-HH:MM or D-HH:MM:SS."""
    match = re.fullmatch(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", text.strip())
    if not match:
        raise InputError(f"{text!r} is not a time limit; write HH:MM:SS, as in 11:50:00")
    days, fields = match[1], [int(field) for field in match[2].split(":")]
    sizes = (HOUR, MINUTE, 1) if days or len(fields) == 3 else (MINUTE, 1)
    return float(int(days or 0) * DAY + sum(n * s for n, s in zip(fields, sizes, strict=False)))


def format_duration(seconds: float) -> str:
    """H:MM:SS, or D-HH:MM:SS from a day up."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return (f"{days}-{hour:02d}" if days else f"{hour}") + f":{minute:02d}:{second:02d}"
