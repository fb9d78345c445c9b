"""Does a button's work in a thread, and shows its progress beside a Stop button."""

import io
import threading
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as widgets

from edsched.core import console, interrupts
from edsched.core.errors import InputError, SolverError


class Worker:
    """It does one thing at a time, and locks the ``controls`` meanwhile.

    It uses no ``Output`` widget, which would swallow errors.
    """

    def __init__(self, controls: list[Any]) -> None:
        self.controls = controls
        self.stop = widgets.Button(
            description="Stop", disabled=True, tooltip="Keep the best so far"
        )
        self.progress = widgets.HTML()
        self._is_stopped = threading.Event()
        self.stop.on_click(lambda _: self._is_stopped.set())

    def start(self, work: Callable[[], str], answer: Any, trouble: Any = None) -> None:
        """Put the HTML that ``work`` returns in the widget ``answer``. An error goes in the widget
        ``trouble``, so that the last answer stays, or else in ``answer`` too."""
        if self.stop.disabled:
            self._is_stopped.clear()
            self._lock_controls(True)
            trouble = trouble or answer
            trouble.value, self.progress.value = "", "Working…"
            threading.Thread(target=self._do, args=(work, answer, trouble), daemon=True).start()

    def _do(self, work: Callable[[], str], answer: Any, trouble: Any) -> None:
        interrupts.stop_button.set(self._is_stopped)
        console.screen.set(_LastLine(self.progress))
        try:
            answer.value = work()
        except (InputError, SolverError) as refusal:
            trouble.value = _alert(str(refusal))
        except Exception as error:
            trouble.value = _alert(f"That failed. {type(error).__name__}: {error}")
            raise
        finally:
            self.progress.value = ""
            self._lock_controls(False)

    def _lock_controls(self, is_busy: bool) -> None:
        for control in self.controls:
            control.disabled = is_busy
        self.stop.disabled = not is_busy


def _alert(text: str) -> str:
    return f'<div role="alert" style="white-space: pre-wrap">{escape(text)}</div>'


class _LastLine(io.TextIOBase):
    """A terminal of one line, in a widget."""

    encoding = "utf-8"

    def __init__(self, widget: Any) -> None:
        self.widget = widget

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if line := text.strip():
            self.widget.value = f'<code style="white-space: pre-wrap">{escape(line)}</code>'
        return len(text)
