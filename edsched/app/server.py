"""``edsched app``: Voilà serves the page, on the loopback address, with a kernel for each tab."""

import os
import secrets
import socket
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import anywidget  # noqa: F401, so that the command fails if it is missing, and not the page
import nbformat
import traitlets
from jupyter_client.kernelspec import KernelSpecManager
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler
from traitlets.config import Config
from voila.app import Voila
from voila.configuration import VoilaConfiguration

from edsched.compile_ahead import compile_in_the_background
from edsched.core import limits
from edsched.core.console import say
from edsched.core.errors import InputError

_LOOPBACK = "127.0.0.1"
_CELL = "from edsched.app.page import Page\nPage().box"
_ONLY_OUR_OWN = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
)
_WEB_SETTINGS = {
    "headers": {"Content-Security-Policy": _ONLY_OUR_OWN},
    "websocket_max_message_size": limits.FILE_BYTES + 1_000_000,
    "disable_check_xsrf": True,  # `_Foreign` does that work, and this would keep closed tabs alive
    "ws_ping_interval": 0,  # nothing stands between it and the browser
}
_SECONDS_UNTIL_FORGOTTEN = 3600  # for a tab that has gone without a word


class _Foreign(Matcher):
    """A request for another host's name, or from another site's page."""

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        own = f"http://{request.host}"
        is_local = request.host_name in (_LOOPBACK, "localhost")
        return None if is_local and request.headers.get("Origin", own) == own else {}


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish("Open the whole address that edsched app printed, with its token.")


class _ThisPython(KernelSpecManager):
    """It sees no registered kernel, and so starts one on the Python that runs edsched."""

    kernel_dirs: Any = traitlets.List([])


class _Server(Voila):
    def init_handlers(self) -> list[Any]:
        """Voilà sends whoever has no token to /login."""
        return [Rule(_Foreign(), _Refusal), ("/login", _Refusal), *super().init_handlers()]

    def launch_browser(self) -> None:
        """Voilà calls this once it listens."""
        address = f"{self.connection_url}?token={self.token}"
        say(f"Open this address in a browser on this computer: {address}")
        say("Press Ctrl-C to stop.")
        compile_in_the_background()


def _require_free(port: int) -> None:
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"Port {port} is in use, or not allowed. Choose another --port.") from None


def serve(port: int | None) -> None:
    """Until Ctrl-C. All that it writes is in one private folder, which goes when it stops."""
    with TemporaryDirectory(prefix="edsched-app-") as folder:
        notebook = Path(folder, "edsched.ipynb")
        cells = [nbformat.v4.new_code_cell(_CELL)]
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), notebook
        )
        os.environ["TMPDIR"] = folder  # for the kernels

        config = Config()  # and none of the user's, which could open the server to others
        config.VoilaConfiguration.kernel_spec_manager_class = _ThisPython
        config.VoilaConfiguration.allow_template_override = "NO"
        config.VoilaConfiguration.file_allowlist = []
        config.MappingKernelManager.transport_encryption = "required"  # against other accounts
        config.MappingKernelManager.cull_idle_timeout = _SECONDS_UNTIL_FORGOTTEN
        if port:
            _require_free(port)
            config.Voila.port, config.Voila.port_retries = port, 0
        server = _Server(
            config=config,
            ip=_LOOPBACK,
            token=secrets.token_hex(24),
            notebook_path=str(notebook),
            connection_dir_root=folder,
            tornado_settings=_WEB_SETTINGS,
            log_level="ERROR",
        )
        server.voila_configuration = VoilaConfiguration(parent=server)
        server.setup_template_dirs()
        server.template_paths.insert(0, str(Path(__file__).parent))
        server.start()
