"""A progress line for a terminal or a notebook, which stays out of log files."""

import os
import sys

from tqdm import tqdm


def progress_bar(label: str, total: float, unit: str, delay: float = 1.0) -> tqdm:
    """A bar that appears after ``delay`` seconds. ``EDSCHED_PROGRESS=0`` turns it off."""
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = sys.stdout if in_notebook else sys.stderr
    watched = in_notebook or (stream is not None and stream.isatty())
    return tqdm(
        desc=label,
        total=total,
        unit=unit,
        file=stream,
        delay=delay,
        leave=False,
        miniters=0,
        mininterval=0.25,
        disable=not watched or os.environ.get("EDSCHED_PROGRESS") == "0",
        bar_format="{desc} {bar:20} {n:.0f} of {total:.0f} {unit}{postfix}",
    )
