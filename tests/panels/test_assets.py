"""Joined modules behave as they would if the browser imported them."""

import json
import shutil
import subprocess

import pytest

from lab.panels import assets

FILES = {
    "modules/count.js": """
const state = { calls: 0 };
export function count() { return ++state.calls; }
export const unit = "Hz";
""",
    "modules/parts/label.js": """
import { count, unit as suffix } from "../count.js";
const state = "label";
export class Label { text = `${state} ${count()} ${suffix}`; }
""",
    "modules/widget.js": """
import { count } from "./count.js";
import {
  Label,
} from "./parts/label.js";
export async function later() {}
export default { render: () => [new Label().text, count(), typeof state, typeof unit] };
""",
    "plain.js": "const state = 7;\nexport default { render: () => [new Label().text, state] };",
    "package.json": '{"type": "module"}',
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(assets, "FOLDER", tmp_path)
    (tmp_path / "modules" / "parts").mkdir(parents=True)
    for name, code in FILES.items():
        (tmp_path / name).write_text(code)
    return tmp_path


@pytest.fixture
def rendered(folder, unavailable):
    """Runs the widget in a file with Node."""
    if not (node := shutil.which("node")):
        unavailable("Node is not installed")

    def run(name):
        code = f'import widget from "./{name}"; console.log(JSON.stringify(widget.render()));'
        command = [node, "--input-type=module", "-e", code]
        return json.loads(subprocess.check_output(command, cwd=folder))

    return run


def test_each_module_runs_once_in_its_own_scope(folder, rendered):
    (folder / "joined.js").write_text(assets.static("modules/widget.js"))
    expected = ["label 1 Hz", 2, "undefined", "undefined"]
    assert rendered("joined.js") == rendered("modules/widget.js") == expected


def test_a_plain_script_uses_the_exports_of_a_module(folder, rendered):
    (folder / "joined.js").write_text(assets.static("modules/parts/label.js", "plain.js"))
    assert rendered("joined.js") == ["label 1 Hz", 7]


def test_plain_files_are_only_joined():
    assert assets.static("plain.js", "plain.js") == "\n".join([FILES["plain.js"]] * 2)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('import { later } from "./widget.js";', "circle: modules/widget.js → modules/count.js"),
        ('import { x } from "./absent.js";', "count.js → modules/absent.js: there is no such"),
        ('import { x } from "../plain.js";', "plain.js: there is no such"),
        ('import { x } from "package";', "cannot be joined"),
        ('import * as all from "./widget.js";', "cannot be joined"),
        ("export let changing = 1;", "cannot be joined"),
    ],
)
def test_what_cannot_be_joined_is_named(folder, code, message):
    (folder / "modules" / "count.js").write_text(code)
    with pytest.raises(ValueError, match=message):
        assets.static("modules/widget.js")
