"""Runs the benchmarks, first making .venv-bench, the only environment that gets PyTorch."""

import importlib
import importlib.util
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

NAMES = ["nmf", "hals", "noisy", "stable", "nmf2d", "nmfd", "denoise", "restore"]
NAMES += ["panels", "page", "live"]
PEERS = {"nmf": "torchnmf", "nmf2d": "torchnmf", "nmfd": "libnmfd"}
ROOT = Path(__file__).parent.parent
#: Where these are set, they hold NumPy, and so the peers, to an older processor's code.
SLOWING = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def own_python() -> str:
    folder = ROOT / ".venv-bench"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    ready = folder / "-".join(["ready", *sorted(set(PEERS.values()))])
    if not ready.exists():
        print(f"Making {folder}, with the peers.", flush=True)
        venv.create(folder, with_pip=True)
        packages = ["--editable", f"{ROOT}[test]", "torch==2.13.0", "torchnmf"]
        install = [str(python), "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, *packages, "tqdm"], check=True)
        # libnmfd asks for a NumPy older than the lab's, and its NMFD runs without it.
        subprocess.run([*install, "--no-deps", "libnmfd==1.0.0"], check=True)
        ready.touch()
    return str(python)


def main(names: list[str]) -> int:
    if set(names) - set(NAMES):
        sys.exit(f"Choose from: {', '.join(NAMES)}")
    ready = all(importlib.util.find_spec(PEERS[name]) for name in names or NAMES if name in PEERS)
    if not ready or any(name in os.environ for name in SLOWING):
        variables = {name: value for name, value in os.environ.items() if name not in SLOWING}
        command = [sys.executable if ready else own_python(), "-m", "benchmarks", *names]
        return subprocess.call(command, env=variables, cwd=ROOT)

    import threadpoolctl

    from benchmarks import measure

    kernels = {pool.get("architecture") for pool in threadpoolctl.threadpool_info()} - {None}
    print(f"{platform.platform()}, {measure.THREADS} threads, BLAS kernel {', '.join(kernels)}")
    for name in names or NAMES:
        print(f"\n## {name}\n\n| measure | result | target | |\n| --- | --- | --- | --- |")
        with threadpoolctl.threadpool_limits(measure.THREADS):
            importlib.import_module(f"benchmarks.{name}").main()
    return 1 if measure.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
