"""Printing that cannot fail, so that no work is lost to where the output goes."""

import os
import sys

NOTE = "Note: "


def say(text: object, err: bool = False) -> None:
    """Print a line. A letter that the stream's encoding lacks is escaped, as in \\u0141."""
    if (stream := sys.stderr if err else sys.stdout) is None:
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
