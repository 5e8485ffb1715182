"""The panels' scripts and style.

A widget loads one text, which has no address from which to import. The ES modules in
static/modules/ are therefore joined here, each in a scope of its own.
"""

import posixpath
import re
from pathlib import Path

FOLDER = Path(__file__).parent / "static"
_IMPORT = re.compile(r'^import \{([\w\s,$]*)\} from "(\.\.?/[^"]+)";', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|(?:async )?function\*?) ([\w$]+))", re.MULTILINE)
_DEFAULT = re.compile(r"^export default ", re.MULTILINE)


def static(*names: str) -> str:
    """Files from static/, joined.

    Plain scripts share one scope, and a file from modules/ adds its exports to that scope. If the
    last file is a module, its default export is the widget.
    """
    parts: list[str] = []
    exports: dict[str, list[str]] = {}
    for name in names:
        if name.startswith("modules/"):
            parts += _linked(name, exports)
            parts.append(f'const {{ {", ".join(exports[name])} }} = $modules["{name}"];')
        else:
            parts.append((FOLDER / name).read_text("utf-8"))
    if exports:
        parts.insert(0, "const $modules = {};")
    if names[-1] in exports:
        parts.append(f'export default $modules["{names[-1]}"].default;')
    return "\n".join(parts)


def _linked(name: str, exports: dict[str, list[str]], importers: tuple[str, ...] = ()) -> list[str]:
    """The code of a module after that of its imports, leaving out those already in `exports`."""
    if name in exports:
        return []
    chain = (*importers, name)
    if name in importers:
        raise ValueError(f"These modules import in a circle: {' → '.join(chain)}.")
    if not name.startswith("modules/") or not (FOLDER / name).is_file():
        raise ValueError(f"{' → '.join(chain)}: there is no such file in static/modules/.")
    parts: list[str] = []

    def imported(match: re.Match[str]) -> str:
        other = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[2]))
        parts.extend(_linked(other, exports, chain))
        bindings = re.sub(r"\s+as\s+", ": ", match[1])
        return f'const {{{bindings}}} = $modules["{other}"];'

    code = _IMPORT.sub(imported, (FOLDER / name).read_text("utf-8"))
    exports[name] = _EXPORT.findall(code)
    code = _DEFAULT.sub("$exports.default = ", _EXPORT.sub("", code))
    if other_form := re.search(r"^(import|export)\b.*", code, re.MULTILINE):
        raise ValueError(
            f'{name}: “{other_form[0]}” cannot be joined. Write import {{ x }} from "./y.js"; '
            "and put export before const, function, class or default."
        )
    ending = f"return {{ {', '.join(['...$exports', *exports[name]])} }};"
    return [*parts, f'$modules["{name}"] = (($exports) => {{\n{code}\n{ending}\n}})({{}});']
