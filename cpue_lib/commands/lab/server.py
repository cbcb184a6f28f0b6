"""Start JupyterLab on one paper. It listens on this machine only, and answers only to its token."""

import json
import secrets
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jupyter_server.base.handlers import APIHandler, path_regex
from jupyter_server.nbconvert.handlers import NbconvertFileHandler
from jupyter_server.utils import url_path_join
from jupyterlab.labapp import LabApp
from tornado import web

from cpue_lib.commands.lab.worker import Worker
from cpue_lib.documents import to_check

_HERE = Path(__file__).parent
_EXPORTS = {"PDF": "cpue_pdf", "Word": "cpue_docx", "HTML": "cpue_html"}


class _Preview(APIHandler):
    def initialize(self, worker: Worker, root: Path) -> None:
        self.worker, self.root = worker, root

    @web.authenticated
    def get(self, _: str) -> None:
        notebook = self.worker.notebook
        files = {kind: notebook.with_suffix(f".{kind}") for kind in ("html", "pdf", "docx")}
        files["to_check"] = notebook.with_name(to_check.NAME)
        facts = {
            "notebook": _within(notebook, self.root),
            "can_run": self.worker.run_paper is not None,
            "files": {kind: _within(path, self.root) for kind, path in files.items() if path.is_file()},
        }
        self.finish(json.dumps(asdict(self.worker.state) | facts))

    @web.authenticated
    def post(self, job: str) -> None:
        if job == "run":
            self.worker.order_run()
        elif job == "merge":
            self.worker.order_merge(self.request.body, self.get_query_argument("name", "the Word file"))
        self.finish("{}")


class _ExportMenu(APIHandler):
    """The menu lists the paper's three formats. Jupyter's own PDF would need LaTeX, and would print the code."""

    @web.authenticated
    def get(self) -> None:
        self.finish(json.dumps({label: {"output_mimetype": ""} for label in _EXPORTS}))


class _Export(NbconvertFileHandler):
    def get(self, format: str, path: str) -> Any:
        return super().get(_EXPORTS[format], path)


def _within(path: Path, root: Path) -> str:
    return (path.parent.resolve() / path.name).relative_to(root).as_posix()


def _root(notebook: Path, source: Path | None) -> Path:
    """Return the folder that JupyterLab shows: the nearest that also has the parameter file, or else the paper's."""
    folder = notebook.parent.resolve()
    for root in (source.parent.resolve(), Path.cwd().resolve()) if source else ():
        holds_both = source and folder.is_relative_to(root) and source.resolve().is_relative_to(root)
        # Jupyter serves nothing from a hidden folder.
        if holds_both and not any(part.startswith(".") for part in folder.relative_to(root).parts):
            return root
    return folder


def serve(worker: Worker, port: int | None, browser: bool) -> None:
    """Run until the person shuts JupyterLab down or presses Ctrl+C."""
    root, token = _root(worker.notebook, worker.source), secrets.token_hex(24)
    with tempfile.TemporaryDirectory() as workspaces:
        # These win over any of the person's own Jupyter configuration.
        options = {
            "ServerApp.ip": "127.0.0.1", "ServerApp.allow_remote_access": False, "ServerApp.allow_origin": "",
            "ServerApp.disable_check_xsrf": False, "IdentityProvider.token": token, "ServerApp.root_dir": root,
            "ServerApp.allow_root": True, "ServerApp.log_level": "ERROR", "ServerApp.answer_yes": True,
            "ServerApp.open_browser": browser, "LabApp.open_browser": browser, "LabApp.log_level": "ERROR",
            "LabApp.extra_labextensions_path": _HERE / "extensions", "LabApp.app_settings_dir": _HERE / "settings",
            "LabApp.workspaces_dir": workspaces, "LabApp.extension_manager": "readonly",
            **({"ServerApp.port": port} if port else {}),
        }  # fmt: skip
        server = LabApp.initialize_server([f"--{name}={value}" for name, value in options.items()])
        routes = [
            ("cpue/(state|run|merge)", _Preview, {"worker": worker, "root": root}),
            ("api/nbconvert", _ExportMenu, {}),
            (f"nbconvert/(?P<format>{'|'.join(_EXPORTS)}){path_regex}", _Export, {}),
        ]
        server.web_app.add_handlers(".*$", [(url_path_join(server.base_url, path), *rest) for path, *rest in routes])
        message = (
            f"The paper is open at http://127.0.0.1:{server.port}{server.base_url}lab?token={token}\n"
            "Each save writes the documents. To stop, choose File > Shut Down, or press Ctrl+C here."
        )
        # The server starts to listen in an earlier callback.
        server.io_loop.add_callback(print, message, flush=True)
        worker.start()
        server.start()
        worker.finish()
