"""The package as pip installs it from git, away from the checkout, with nowhere to cache."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

import lab
from tests.browser import driver

ROOT = Path(__file__).parents[2]


def test_a_git_install_serves_the_dashboard_and_the_notebooks(browser, tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "node_modules")
    shutil.copytree(ROOT, source, ignore=left_out)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        subprocess.run(git + words, cwd=source, check=True, capture_output=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--target", site, f"git+{source.as_uri()}"], check=True)
    assert (site / "lab" / "py.typed").is_file()
    # A file where each cache folder would go stops even root from writing there.
    for folder in [path for path in (site / "lab").rglob("") if path.is_dir()]:
        (folder / "__pycache__").touch()
    home.mkdir()
    (home / ".cache").touch()
    variables = {"PYTHONPATH": str(site), "HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
    where = [sys.executable, "-c", "import lab; print(lab.__file__)"]
    assert str(site) in subprocess.check_output(where, cwd=home, env=variables, text=True)

    lab.save(home / "mine.wav", lab.scene("song", 8000))
    command = [site / "bin" / "stable-lab"]
    with (
        driver.server([*command, "mine.wav"], home, **variables) as (url, _),
        driver.visit(browser, url) as page,
    ):
        expect(driver.PanelPage(page).state().caption).to_contain_text("mine.wav")
        assert page.problems == []
    with driver.server([*command, "notebooks"], home, **variables):
        copies = sorted(path.name for path in (home / "stable-lab-notebooks").glob("*.ipynb"))
    shipped = {path.name for path in (ROOT / "notebooks").glob("*.ipynb")}
    assert copies == sorted(shipped - {"teachers.ipynb"})
