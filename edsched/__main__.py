"""``python -m edsched`` is the ``edsched`` command."""

from edsched.cli import main

main(prog_name="edsched")
