"""Starts Voilà and JupyterLab."""

import ipaddress
import json
import os
import posixpath
import secrets
import shutil
import socket
import sys
import sysconfig
import tempfile
import threading
import webbrowser
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from lab.core import readable, resources
from lab.course import copies

#: The names under which a proxy offers a server on loopback, with commas between them.
HOSTS_VARIABLE = "STABLE_LAB_HOSTS"
#: The notebook on which JupyterLab opens.
START_PAGE = "00-start.ipynb"
_KERNELS = "lab.server.kernels.Kernels"
_WILDCARDS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_FOREIGN = (
    "403: Stable Lab answers only at localhost. "
    f"Behind a proxy, put the proxy's name in the variable {HOSTS_VARIABLE}.\n"
)


@dataclass(frozen=True)
class Handout:
    """A notebook to serve, with the files that its trial run has shown it to use."""

    notebook: Path
    in_text: Mapping[str, Path]  # by the relative path that the text gives
    in_panels: Sequence[Path]


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_name(text: str) -> str:
    """The name in a Host header or an address, without its port; "" if there is none."""
    try:
        return (urlsplit(text if "://" in text else f"//{text}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_foreign(header: str, proxies: Collection[str]) -> bool:
    """Whether a Host header names neither this computer nor one of its proxies."""
    name = _host_name(header) if set(header).isdisjoint("/@#?") else ""
    return not (is_loopback(name) or name in proxies)


def _addresses(host: str, port: int, token: str) -> tuple[str, str | None]:
    """The address for this computer and, if `host` is a wildcard, the one for other computers."""

    def address(name: str) -> str:
        query = f"?{urlencode({'token': token})}" if token else ""
        return f"http://{f'[{name}]' if ':' in name else name}:{port}/{query}"

    with suppress(ValueError):
        host = str(ipaddress.ip_address(host))  # "::" has several spellings
    if host in _WILDCARDS:
        return address(_WILDCARDS[host]), address(socket.gethostname())
    return address(host), None


def _voila(address: str, proxies: Collection[str] | None, max_visitors: int, files: Path) -> Any:
    """Voilà, made to open `address` and, unless `proxies` is None, to refuse foreign hosts.

    It reads no configuration file, and offers the folder `files` to those who have the token.

    A web page can point its own name at 127.0.0.1 (DNS rebinding), but its requests still carry
    that name. Jupyter's own check would miss the handlers that are not Jupyter's, so ours is a
    route that comes before all others.
    """
    from jupyter_server.base.handlers import JupyterHandler
    from nbconvert.filters.markdown_mistune import IPythonRenderer
    from tornado import routing, web
    from voila.app import Voila
    from voila.exporter import VoilaMarkdownRenderer
    from voila.static_file_handler import AllowListFileHandler
    from voila.tornado.handler import TornadoVoilaHandler

    from lab.server.visits import VisitedPage, Visits

    class ForeignHost(routing.Matcher):
        def match(self, request: Any) -> dict[str, Any] | None:
            return {} if proxies is not None and _is_foreign(request.host, proxies) else None

    class Refusal(web.RequestHandler):
        def prepare(self) -> None:
            self.set_status(403)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(_FOREIGN)

    class TextFile(JupyterHandler, web.StaticFileHandler):
        @web.authenticated
        async def get(self, path: str, include_body: bool = True) -> None:  # type: ignore[override]
            await super().get(path, include_body)

    class Renderer(VoilaMarkdownRenderer):
        """Leaves pictures to TextFile. Voilà's own renderer reads them, and fails on ../a.png."""

        image = IPythonRenderer.image

    class Server(Voila):
        display_url = address

        def load_config_file(self, *arguments: object, **options: object) -> None:
            """A voila.json would override our address and token, and a voila.py would be run."""

        def init_handlers(self) -> list[Any]:
            routes: list[Any] = [(ForeignHost(), Refusal)]
            folder = {"path": str(files)}
            for path, handler, *options in super().init_handlers():
                if handler is AllowListFileHandler:  # which asks for no token
                    routes.append((path, TextFile, folder))
                elif handler is TornadoVoilaHandler:
                    routes += [("/(.+)", TextFile, folder), (path, VisitedPage, *options)]
                else:
                    routes.append((path, handler, *options))
            return routes

        def init_settings(self) -> Any:
            self.config.VoilaExporter.markdown_renderer_class = Renderer
            settings = super().init_settings()
            return settings | {"visits": Visits(self.kernel_manager, max_visitors)}

        def launch_browser(self) -> None:
            threading.Thread(target=webbrowser.open, args=[address, 2], daemon=True).start()

    return Server


def free_port(host: str, wanted: int | None) -> int:
    """The port that was asked for, or the first free one from 8866."""
    reason = None
    for port in range(8866, 8966) if wanted is None else [wanted]:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            with socket.create_server((host, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except (OSError, OverflowError) as error:
            reason = getattr(error, "strerror", error)
    raise ValueError(f"Port {port} on {host} cannot be used ({reason}). Choose another --port.")


def is_notebook(target: Path | None) -> bool:
    """Whether what is to be served is a notebook, and not a sound or a folder."""
    return bool(target and target.suffix.lower() == ".ipynb" and not target.is_dir())


def _copy_page(notebook: Path, page: Path) -> None:
    """Copy a notebook, for our kernel."""
    content = json.loads(notebook.read_text("utf-8-sig"))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    content.setdefault("metadata", {})["kernelspec"] = kernel
    page.write_text(json.dumps(content), "utf-8")


def _copy_files(used: Mapping[str, Path], folder: Path) -> None:
    """Put each file where a browser will ask for it, which is never above the site's root."""
    folder.mkdir()
    for name, file in used.items():
        copy = folder / posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def _shared(target: Path | Handout | None, is_private: bool) -> tuple[dict[str, str], str]:
    """The variables that tell the kernels what visitors may read, and the same as a sentence."""
    sound = ""
    if isinstance(target, Handout):
        rule = readable.Readable(target.notebook.parent, tuple(target.in_text.values()))
    else:
        rule = readable.named(target, is_private)
        sound = str(rule.files[0]) if rule.files else ""

    def listed(paths: Sequence[Path]) -> str:
        names = (p.relative_to(rule.folder) if rule.folder in p.parents else p for p in paths)
        return ", ".join(dict.fromkeys(map(str, names)))

    if rule.files is None:
        sentence = f"Visitors can read their own uploads, and all in and below {rule.folder}."
    elif rule.files:
        sentence = f"Visitors can read only their own uploads and {listed(rule.files)}."
    else:
        sentence = "Visitors can read only their own uploads."
    if target is None and not is_private:
        sentence += " To offer files, name a FILE or a FOLDER."
    if isinstance(target, Handout) and target.in_panels:
        sentence = sentence.removesuffix(".")
        sentence += f", and in panels what the code gives them: {listed(target.in_panels)}."
    return rule.variables() | {readable.SOUND_VARIABLE: sound}, sentence


def _search_first(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


@contextmanager
def _own_kernel() -> Iterator[Path]:
    """A scratch folder that makes "python3" mean this interpreter, whatever else is installed."""
    with tempfile.TemporaryDirectory(prefix="stable-lab-", ignore_cleanup_errors=True) as name:
        spec = Path(name, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        about = {"argv": command, "display_name": "Python 3 (Stable Lab)", "language": "python"}
        # When a kernel ends, joblib tidies up after the model of hearing, and warns that it did.
        quiet = filter(None, ["ignore:resource_tracker", os.environ.get("PYTHONWARNINGS")])
        # glibc would give each panel's thread a heap of its own, and never quite empty it.
        variables = {"PYTHONWARNINGS": ",".join(quiet), "MALLOC_ARENA_MAX": "1"}
        spec.write_text(json.dumps(about | {"env": variables}))
        _search_first("JUPYTER_PATH", Path(name))
        os.environ[resources.SCRATCH_VARIABLE] = name
        try:
            yield Path(name)
        finally:
            del os.environ[resources.SCRATCH_VARIABLE]


def dashboard(
    target: Path | Handout | None,
    host: str,
    port: int | None,
    browser: bool,
    token: str | None,
    idle: int,
    max_visitors: int | None = None,
) -> None:
    """Serve the dashboard, or a notebook, until interrupted. Beyond loopback, it has a token."""
    listed = os.environ.get(HOSTS_VARIABLE, "").replace(",", " ").split()
    proxies = {_host_name(name) for name in listed} - {""}
    is_private = is_loopback(host) and not proxies
    variables, what_is_shared = _shared(target, is_private)
    os.environ.update(variables)
    port = free_port(host, port)
    token = token or ("" if is_private else secrets.token_urlsafe(18))
    from traitlets.config import Config

    from lab.server import visits

    # Voilà and nbconvert look for templates in the current folder, so it is one of our own.
    with _own_kernel() as scratch, chdir(scratch):
        (scratch / "page").mkdir()
        config = Config()
        page = scratch / "page" / "Stable Lab.ipynb"
        notebook = resources.folder("notebooks") / "dashboard.ipynb"
        if isinstance(target, Handout):
            notebook = target.notebook
            page = page.with_stem(notebook.stem)
            config.Kernels.working_folder = str(notebook.parent)
        _copy_page(notebook, page)
        _copy_files(target.in_text if isinstance(target, Handout) else {}, scratch / "files")
        shutil.copytree(resources.folder("server/template"), scratch / "voila/templates/stable-lab")
        config.VoilaConfiguration.update(template="stable-lab", allow_template_override="NO")
        config.VoilaExecutor.cell_error_instruction = "Please tell whoever serves this page."
        config.VoilaConfiguration.multi_kernel_manager_class = _KERNELS
        config.Voila.update(ip=host, port=port, port_retries=0, open_browser=browser, token=token)
        config.VoilaConfiguration.update(preheat_kernel=True, default_pool_size=1)
        # Voilà drops output that is 4 s late, which on a busy computer leaves a blank page.
        config.VoilaExecutor.iopub_timeout = 120
        config.MappingKernelManager.update(
            cull_idle_timeout=idle, cull_interval=max(1, min(60, idle // 4)), cull_connected=True
        )
        address, for_others = _addresses(host, port, token)
        print(f"Stable Lab is starting at {address}", flush=True)
        if for_others:
            print(f"On other computers, open {for_others}", flush=True)
        print(what_is_shared, flush=True)
        most = max_visitors or visits.usual_limit()
        why = "" if max_visitors else f", for {visits.memory_bytes() / 1e9:.0f} GB of memory"
        print(f"It takes up to {most} visitors at once{why} (--max-visitors).", flush=True)
        print("Press Ctrl+C to stop it.", flush=True)
        server = _voila(address, proxies if is_loopback(host) else None, most, scratch / "files")
        server.launch_instance([str(page)], config=config)


def copy_notebooks(folder: Path, solutions: bool = False) -> list[str]:
    """Copy the notebooks that `folder` lacks, and return their names. No file is replaced."""
    return copies.write_copies(folder, solutions)


def _decline_news(scratch: Path) -> None:
    """Make "no" the default answer to JupyterLab's offer of news. A user's own answer holds."""
    overrides = scratch / "labconfig" / "default_setting_overrides.json"
    overrides.parent.mkdir()
    answer = {"@jupyterlab/apputils-extension:notification": {"fetchNews": "false"}}
    overrides.write_text(json.dumps(answer))
    _search_first("JUPYTER_CONFIG_PATH", scratch)


def hand_out(folder: Path, solutions: bool = False) -> None:
    """Write the copies of the notebooks, and say what was done."""
    folder = folder.expanduser().resolve()
    copied = copy_notebooks(folder, solutions)
    print(f"Your notebooks are in {folder} ({len(copied)} new; edits are kept).", flush=True)
    for remark in copies.remarks(folder, solutions):
        print(remark, flush=True)


def notebooks(folder: Path, port: int | None, browser: bool, solutions: bool = False) -> None:
    """Open JupyterLab on an editable copy of the notebooks, until interrupted."""
    folder = folder.expanduser().resolve()
    port = free_port("127.0.0.1", port)
    hand_out(folder, solutions)
    from jupyterlab.labapp import LabApp

    # JupyterLab's terminal must find `stable-lab`. A login shell would set the path anew.
    _search_first("PATH", Path(sysconfig.get_path("scripts")))

    options = [f"--ServerApp.root_dir={folder}", "--ip=127.0.0.1", f"--port={port}"]
    options += [
        "--ServerApp.port_retries=0",
        "--ServerApp.allow_remote_access=False",
        f"--ServerApp.kernel_manager_class={_KERNELS}",
        "--allow-root",
        f"--LabApp.default_url=/lab/tree/{START_PAGE}",
    ]
    if os.name != "nt":
        shell = {"shell_command": [os.environ.get("SHELL") or "sh"]}
        options.append(f"--ServerApp.terminado_settings={shell!r}")
    with _own_kernel() as scratch:
        _decline_news(scratch)
        # As Voilà's extension loads, it runs any voila.py in the current folder.
        with chdir(scratch):
            server = LabApp.initialize_server(options + ["--no-browser"] * (not browser))
        with chdir(folder):  # where a terminal opens
            server.start()
