"""A handout as a link, as a served notebook, and on a real JupyterHub."""

import os
import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

from tests.browser import driver

ROOT = Path(__file__).parents[2]


def controls(panel):
    return panel.root.locator(".sl-controls .widget-label:visible:not(.sl-heading)")


def test_a_teacher_hands_out_a_link_to_one_reduced_panel(browser, dashboard):
    with driver.visit(browser, dashboard, calm=True) as page:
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
    with driver.visit(browser, address, calm=True) as page:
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
        with driver.visit(browser, url + "?token=chalk", calm=True) as page:
            panel = driver.PanelPage(page).state()
            expect(page.get_by_role("heading", name="How many notes?")).to_be_visible()
            expect(controls(panel)).to_have_text(["Sound", "Divergence", "Rank (≤ 12)"])
            with panel.changing():
                panel.slider("Rank (≤ 12)").press("End")
            expect(panel.root.locator(".sl-name")).to_have_count(12)
            assert page.problems == []
            process.terminate()
            expect(page.locator(".sl-lost")).to_be_visible()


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
        driver.visit(browser, url + address[1:], calm=True) as page,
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
