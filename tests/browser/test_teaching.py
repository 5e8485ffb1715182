"""A handout as a link, as a served notebook, and on a real JupyterHub."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

from playwright.sync_api import expect

import lab
from tests.browser import driver
from tests.server.test_serve import (
    TEXT,
    USED,
    leave_stray_configuration,
    status,
    teachers_folder,
    write_notebook,
)

ROOT = Path(__file__).parents[2]


def controls(panel):
    return panel.root.locator(".sl-controls .widget-label:visible:not(.sl-heading)")


def test_a_teacher_hands_out_a_link_to_one_reduced_panel(browser, dashboard):
    with driver.visit(browser, dashboard, folded=True) as page:
        driver.PanelPage(page).state()
        page.get_by_role("button", name="Link").click()
        page.get_by_text("For a class").click()
        for box in page.get_by_role("group", name="Controls").get_by_role("checkbox").all():
            box.set_checked(box.input_value() in ("rank", "n_iter"))
        page.get_by_role("checkbox", name="Cost of one bin").uncheck()
        page.get_by_role("textbox", name="Title").fill("Week <b>3</b>")
        link = page.get_by_role("textbox", name="Text to copy")
        expect(link).to_have_value(re.compile("Week%20%3Cb%3E3"))
        address = link.input_value()
    with driver.visit(browser, address, folded=True) as page:
        panel = driver.PanelPage(page)
        expect(panel.root.locator(".sl-purpose-line")).to_have_text("Week <b>3</b>")
        expect(controls(panel)).to_have_text(["Rank (≤ 200)", "Iterations"])
        expect(panel.state().plot("Cost of one bin")).to_have_count(0)
        expect(page.get_by_role("tab")).to_have_count(0)
        expect(panel.root.locator(".sl-toolbar button:visible")).to_have_text(
            ["Run", "Step", "Reset"]
        )
        assert page.problems == []


def test_the_example_handout_is_served_behind_a_token(browser, tmp_path):
    command = ["-m", "lab", ROOT / "notebooks/handout.ipynb", "--token", "chalk"]
    with driver.server(command, tmp_path) as (url, process):
        with driver.visit(browser, url) as stranger:
            assert "login" in stranger.url
        with driver.visit(browser, url + "?token=chalk", folded=True) as page:
            panel = driver.PanelPage(page).state()
            expect(page.get_by_role("heading", name="How many notes?")).to_be_visible()
            expect(controls(panel)).to_have_text(["Sound", "Divergence", "Rank (≤ 12)"])
            with panel.changing():
                panel.slider("Rank (≤ 12)").press("End")
            expect(panel.root.locator(".sl-name")).to_have_count(12)
            assert page.problems == []
            process.terminate()
            expect(page.locator(".sl-lost")).to_be_visible()


CODE = """import lab, numpy
print("Mean", numpy.loadtxt("marks.csv", delimiter=",").mean().round(1))  # unseen remark
lab.panels.matrix("given.csv", rank=1, n_iter=5)"""


def test_a_served_notebook_gives_away_only_what_it_names(browser, tmp_path):
    lesson = teachers_folder(tmp_path)
    leave_stray_configuration(lesson)
    (lesson / "given.csv").write_text("1,2,3\n2,4,6\n3,6,9\n")
    lab.save(lesson / "a.wav", lab.scene("piano", 8000), overwrite=True)
    command = ["-m", "lab", write_notebook(lesson, CODE, TEXT), "--token", "chalk"]
    with driver.server(command, lesson) as (url, _):
        log = next(lesson.glob(".server-*.log")).read_text()
        assert "gives them: given.csv." in log and "marks" not in log
        for prefix in ("/", "/voila/files/"):
            for name in USED:
                path = prefix + quote(name.removeprefix("../"))
                assert status(url, f"{path}?token=chalk", "localhost") == 200
                assert status(url, path, "localhost") == 302  # to the login page
            for name in ("marks.csv", "given.csv", "private.png", "class.ipynb", "none.csv"):
                assert status(url, f"{prefix}{name}?token=chalk", "localhost") == 404
        with driver.visit(browser, f"{url}?token=chalk") as page:
            panel = driver.PanelPage(page).state()
            expect(page.get_by_text("Mean 5.1")).to_be_visible()
            page.wait_for_function("document.querySelector('audio[src]').duration > 1")
            assert not re.search(r"unseen remark|loadtxt|private\.png", page.content())
            options = panel.root.locator(".sl-picker option").all_inner_texts()
            assert {name for name in options if ".csv" in name} == {"open.csv", "given.csv"}
            box = panel.root.get_by_placeholder("or a path")
            box.fill("marks.csv")
            box.press("Enter")
            expect(panel.root).to_contain_text("marks.csv is not among the files")
    assert not (lesson / "ran").exists()


HUB = """
c.JupyterHub.bind_url = "http://127.0.0.1:{port}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{hub}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{api}"
c.ConfigurableHTTPProxy.command = [{proxy!r}]
c.JupyterHub.authenticator_class = "dummy"
c.Authenticator.allow_all = True
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = {home!r}
c.Spawner.cmd = [{python!r}, "-m", "jupyterhub.singleuser"]
c.Spawner.env_keep = ["PATH", "JUPYTER_CONFIG_DIR"]
c.Spawner.http_timeout = 120
"""
IN_A_TEST = '\nc.Spawner.args += ["--allow-root", "--MappingKernelManager.cull_interval=2"]'
START_HUB = "from jupyterhub.app import main; main([])"


def test_the_manuals_steps_work_on_a_hub_and_an_idle_page_is_silent(browser, tmp_path, unavailable):
    proxy, home = ROOT / "node_modules/.bin/configurable-http-proxy", tmp_path / "student"
    if not proxy.exists():
        unavailable("The hub's proxy is not installed; run npm install")
    manual = (ROOT / "docs/serving.md").read_text("utf-8").partition("## JupyterHub")[2]
    settings, command, address = re.findall(r"```\n\s*(.*?)\s*```", manual, re.S)
    ports = {name: driver.free_port() for name in ("port", "hub", "api")}
    config = HUB.format(**ports, proxy=str(proxy), home=str(home), python=sys.executable)
    (tmp_path / "jupyterhub_config.py").write_text(
        config + settings.replace("1800", "25") + IN_A_TEST
    )
    home.mkdir()
    words = [sys.executable, "-m", "lab", *command.split()[1:]]
    subprocess.run(words, env=os.environ | {"HOME": str(home)}, check=True)
    assert "SOLUTION" not in (home / "stable-lab/03-nmf.ipynb").read_text("utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    hub = driver.server(["-c", START_HUB], tmp_path, ports["port"], "now running", PATH=path)
    with (
        hub as (url, _),
        driver.visit(browser, url + address[1:], folded=True) as page,
    ):
        page.locator("[name=username]").fill("student")
        page.locator("[name=password]").press("Enter")
        panel = driver.PanelPage(page).state()
        with page.expect_response("**/api/kernels/*") as asked:
            page.mouse.move(500, 400, steps=2)
        assert asked.value.status == 200 and panel.score() > 20
        page.wait_for_timeout(12000)  # the page asks for a while after the last move
        expect(page.locator(".sl-lost")).to_have_count(0)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        log = next(tmp_path.glob(".server-*.log"))
        for _ in range(120):
            page.wait_for_timeout(500)
            if "Culling 'idle'" in log.read_text():
                break
        assert "Culling 'idle'" in log.read_text()
        assert [each for each in requests if "/api/" in each] == []
        page.mouse.move(400, 300, steps=2)
        expect(page.locator(".sl-lost")).to_contain_text("This visit has ended")
