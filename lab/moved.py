"""Keeps released import paths working. An old name gives the very same module as its new one."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NOW_SHARED = {
    "lab.experiments": "common frames mixtures models settings sweep",
    "lab.plots": "colours figure mixtures pictures pinning view",
    "lab.panels": "assets controls files listening panel picker player runner sharing stage upload",
}
MOVED = {
    f"{package}.{name}": f"{package}.shared.{name}"
    for package, names in _NOW_SHARED.items()
    for name in names.split()
} | {
    "lab.experiments.whole_files": "lab.commands.whole_files",
    "lab.panels.dashboard_panel": "lab.panels.shared.dashboard",
}


class _Finder:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    """Make Python's import system answer to the old names."""
    sys.meta_path.append(_Finder())
