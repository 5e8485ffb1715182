"""Writes the reference of the public API from its docstrings: python docs/reference.py [FOLDER]."""

import importlib
import inspect
import sys
from pathlib import Path

from pdoc import doc, render

PACKAGES = ("lab", "lab.panels", "lab.experiments", "lab.plots", "lab.course")


def _tidy(member: doc.Doc) -> None:
    """Leave out the annotations, which spell NumPy's types at length. The docstrings give them."""
    if isinstance(member, doc.Function):
        plain = [
            each.replace(annotation=each.empty) for each in member.signature.parameters.values()
        ]
        member.signature = member.signature.replace(
            parameters=plain, return_annotation=inspect.Signature.empty
        )
        member.decorators = []
    elif isinstance(member, doc.Variable):
        member.annotation_str = ""
        if member.docstring == inspect.getdoc(bool):  # what a plain flag inherits
            member.docstring = ""
    elif isinstance(member, doc.Namespace):
        for each in member.members.values():
            _tidy(each)
        by_kind = sorted(member.members.items(), key=lambda item: isinstance(item[1], doc.Class))
        member.members = dict(by_kind)  # functions come first


def write(folder: Path) -> None:
    """Write a page for each public module into `folder`."""
    found = list(map(importlib.import_module, PACKAGES))
    for package in found[:]:
        for name in package.__all__:
            value = getattr(package, name)
            setattr(package, name, value)  # some are imported on first use, which pdoc cannot see
            if inspect.ismodule(value):
                found.append(value)
    modules = {module.__name__: doc.Module(module) for module in found}
    render.configure(docformat="numpy", include_undocumented=False, show_source=False)
    for name, module in modules.items():
        _tidy(module)
        page = folder / f"{name.replace('.', '/')}.html"
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(render.html_module(module, modules), "utf-8")
    (folder / "search.js").write_text(render.search_index(modules), "utf-8")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("reference")
    write(target)
    print(f"Open {target / 'lab.html'}")
