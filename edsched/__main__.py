"""``python -m edsched`` is the ``edsched`` command."""

import atexit
import gc

from edsched.cli import main
from edsched.core import interrupts


def command() -> None:
    """Looking for garbage among imported modules, and again at exit, would slow a short solve."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    interrupts.treat_endings_as_ctrl_c()
    main(prog_name="edsched")


if __name__ == "__main__":
    command()
