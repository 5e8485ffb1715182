"""Starts Voilà and JupyterLab."""

import ipaddress
import json
import os
import secrets
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lab import resources
from lab.audio.sources import sound_files


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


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


def _sound_variables(target: Path | None) -> dict[str, str]:
    path = (target or Path.cwd()).expanduser().resolve()
    if not path.exists():
        raise ValueError(f"{target} does not exist. Give a sound file or a folder of them.")
    found = [path] if path.is_file() else sound_files(path) if target else []
    return {
        "STABLE_LAB_FOLDER": str(path.parent if path.is_file() else path),
        "STABLE_LAB_SOUND": str(found[0]) if found else "",
    }


@contextmanager
def _own_kernel() -> Iterator[Path]:
    """A scratch folder that makes "python3" mean this interpreter, whatever else is installed."""
    with tempfile.TemporaryDirectory(prefix="stable-lab-", ignore_cleanup_errors=True) as name:
        spec = Path(name, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        about = {"argv": command, "display_name": "Python 3 (Stable Lab)", "language": "python"}
        spec.write_text(json.dumps(about))
        others = os.environ.get("JUPYTER_PATH")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [name, others]))
        yield Path(name)


def dashboard(
    target: Path | None, host: str, port: int | None, browser: bool, token: str | None, idle: int
) -> None:
    """Serve the dashboard until interrupted. Beyond loopback there is always a token."""
    os.environ.update(_sound_variables(target))
    port = free_port(host, port)
    token = token or ("" if is_loopback(host) else secrets.token_urlsafe(18))
    from traitlets.config import Config
    from voila.app import Voila

    with _own_kernel() as scratch:
        # Voilà offers files that lie beside its notebook, so the notebook lies alone.
        (scratch / "page").mkdir()
        page = scratch / "page" / "Stable Lab.ipynb"
        shutil.copyfile(resources.folder("notebooks") / "dashboard.ipynb", page)
        shutil.copytree(resources.folder("template"), scratch / "voila/templates/stable-lab")
        config = Config()
        config.VoilaConfiguration.template = "stable-lab"
        config.Voila.update(ip=host, port=port, port_retries=0, open_browser=browser, token=token)
        config.VoilaConfiguration.update(preheat_kernel=True, default_pool_size=1)
        # Voilà drops output that is 4 s late, which on a busy computer leaves a blank page.
        config.VoilaExecutor.iopub_timeout = 120
        config.MappingKernelManager.update(
            cull_idle_timeout=idle, cull_interval=max(1, min(60, idle // 4)), cull_connected=True
        )
        address = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        print(f"Stable Lab is starting at {address}{token and '?token=' + token}", flush=True)
        print("Press Ctrl+C to stop it.", flush=True)
        Voila.launch_instance([str(page)], config=config)


def copy_notebooks(folder: Path) -> list[str]:
    """Copy the notebooks that `folder` lacks, and return their names. No file is replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    copied = []
    for source in sorted(resources.folder("notebooks").glob("*.ipynb")):
        if not os.path.lexists(folder / source.name):
            with (folder / source.name).open("xb") as file:
                file.write(source.read_bytes())
            copied.append(source.name)
    return copied


def notebooks(folder: Path, port: int | None, browser: bool) -> None:
    """Open JupyterLab on an editable copy of the notebooks, until interrupted."""
    folder = folder.expanduser().resolve()
    port = free_port("127.0.0.1", port)
    copied = copy_notebooks(folder)
    print(f"Your notebooks are in {folder} ({len(copied)} new; edits are kept).", flush=True)
    from jupyterlab.labapp import LabApp

    options = [f"--ServerApp.root_dir={folder}", "--ip=127.0.0.1", f"--port={port}"]
    options += ["--ServerApp.port_retries=0", "--allow-root"]
    with _own_kernel():
        LabApp.launch_instance(options + ["--no-browser"] * (not browser))
