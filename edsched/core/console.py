"""Printing that cannot fail, so that no work is lost to where the output goes, and progress."""

import os
import sys
from contextvars import ContextVar
from typing import Any

NOTE = "Note: "
# A stream that takes this thread's messages and progress, in place of the process's own.
screen: ContextVar[Any] = ContextVar("screen", default=None)


def say(text: object, err: bool = False) -> None:
    """Print a line. A letter that the stream's encoding lacks is escaped, as in \\u0141."""
    stream = screen.get() or (sys.stderr if err else sys.stdout)
    if stream is None:
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        print(str(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)
        stream.flush()
    except OSError:  # nobody is reading, and Python's own flush at exit would fail too
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def note(text: str) -> None:
    """Tell the user something. ``edsched figures`` passes on what its notebooks note."""
    say(NOTE + text, err=True)


def progress_bar(label: str, total: float, unit: str, delay: float = 1.0) -> Any:
    """A bar that appears after ``delay`` seconds. ``EDSCHED_PROGRESS=0`` turns it off."""
    from tqdm import tqdm  # slow, and ``edsched --help`` does without

    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = screen.get() or (sys.stdout if in_notebook else sys.stderr)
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
