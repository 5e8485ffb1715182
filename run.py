"""Sets up Stable Lab in .venv beside this file, and starts it. It needs only Python 3.11 or later.

python run.py              opens the dashboard
python run.py test ...     runs the tests, with any arguments for pytest; --long adds the long ones
python run.py ...          anything else goes to the stable-lab command
"""

import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / (os.environ.get("LAB_VENV") or ".venv")
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOG = ENVIRONMENT.with_name(ENVIRONMENT.name + "-install.log")
#: The newest Python with wheels on every system in docs/installing.md.
RECOMMENDED = "3.13"
#: Extras of pyproject.toml that are installed where they have wheels, and left out elsewhere.
OPTIONAL_EXTRAS: "tuple[str, ...]" = ("hearing",)


def say(text: str) -> None:
    print("[Stable Lab] " + text, flush=True)


def has_pip() -> bool:
    try:
        command = [str(PYTHON), "-m", "pip", "--version"]
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def pip_install(extra: str) -> bool:
    """Install the project with an extra, from wheels alone. All that pip says goes to the log."""
    command = [str(PYTHON), "-m", "pip", "install", "--only-binary=:all:", "--no-input"]
    command += ["--disable-pip-version-check", "--editable", "." + extra]
    variables = dict(os.environ, PYTHONUNBUFFERED="1", PYTHONIOENCODING="utf-8")
    pip = subprocess.Popen(
        command, cwd=ROOT, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    with pip, LOG.open("wb") as log:
        fetched = 0
        for line in pip.stdout or ():
            log.write(line)
            if line.startswith(b"Collecting "):
                fetched += 1
                if fetched % 20 == 0:
                    say(f"  Fetched {fetched} packages so far.")
            elif line.startswith(b"Installing collected packages"):
                say("  Unpacking.")
    return pip.returncode == 0


def diagnose(log: str) -> str:
    """Why pip failed: "wheel", "connection", or "other"."""
    # Offline, pip also says that it found no distribution, having seen no versions at all.
    if re.search(r"ResolutionImpossible|from versions: \d|requires a different Python", log):
        return "wheel"
    # The first thing fetched is hatchling, whose wheel fits every computer.
    if re.search(r"connection broken|Could not fetch URL|timed out|found for hatchling", log):
        return "connection"
    return "wheel" if "No matching distribution" in log else "other"


def other_python(version: "tuple[int, ...]", build: str) -> str:
    """Which Python to try, when this version and build (such as "win-amd64") lack a wheel."""
    if build in ("win32", "win-arm64"):
        return f"Use Python {RECOMMENDED} for 64-bit Windows (x86-64; it also runs on ARM)"
    if ".".join(map(str, version[:2])) != RECOMMENDED:
        return f"Use Python {RECOMMENDED}"
    return f"Use the standard 64-bit build of Python {RECOMMENDED}, or conda with environment.yml"


def fail(made_now: bool) -> NoReturn:
    """Stop with the end of pip's log, and what to do about it."""
    log = LOG.read_text("utf-8", "replace")
    cause = diagnose(log)
    if cause == "wheel":
        # An environment keeps the Python that made it, so the next one must not find it there.
        if made_now:
            shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        advice = "A package has no ready-made build for this Python on this computer. "
        advice += other_python(sys.version_info[:2], sysconfig.get_platform())
        advice += f", and delete {ENVIRONMENT} first." if ENVIRONMENT.exists() else "."
        advice += " docs/installing.md lists what works."
    elif cause == "connection":
        advice = "The packages could not be fetched. Check the connection and run this again."
    else:
        advice = "The installation failed."
    ending = [line[:200] for line in log.splitlines() if line.strip()][-8:]
    sys.exit("\n".join([*ending, "", advice, f"The whole log is in {LOG}."]))


def install(for_tests: bool) -> None:
    """Install, unless this pyproject.toml was already installed from this folder."""
    content = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    fingerprint = hashlib.sha256(content).hexdigest()
    stamp = ENVIRONMENT / "stable-lab.stamp"
    enough = [fingerprint + "[test]"] + ([] if for_tests else [fingerprint])
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in enough:
        return
    made_now = not ENVIRONMENT.exists()
    if not has_pip():
        say("Making a Python environment in " + str(ENVIRONMENT))
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError, SystemExit) as error:
            hint = "On Debian or Ubuntu, install the package python3-venv."
            sys.exit(f"The environment could not be made ({error}). {hint}")
    say("Installing the packages. This takes a few minutes, the first time only.")
    if not pip_install("[test]" if for_tests else ""):
        fail(made_now)
    left_out = [extra for extra in OPTIONAL_EXTRAS if not pip_install(f"[{extra}]")]
    if left_out:
        say("Going on without what could not be installed here: " + ", ".join(left_out) + ".")
    else:
        LOG.unlink()
    stamp.write_text(enough[-1])


def main(arguments: "list[str]") -> int:
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # a folder's name may be beyond a Windows code page
        sys.stdout.reconfigure(errors="backslashreplace")
    if tuple(sys.version_info) < (3, 11):
        sys.exit("Stable Lab needs Python 3.11 or later; this is " + sys.version.split()[0] + ".")
    testing = arguments[:1] == ["test"]
    install(testing)
    say("Running the tests." if testing else "Starting.")
    if testing:
        # Each core gets a process, and an idle BLAS thread would spin. A later -n overrides this.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command, folder = [str(PYTHON), "-m", "pytest", "-n", "auto", *arguments[1:]], ROOT
    else:
        command, folder = [str(PYTHON), "-m", "lab", *arguments], Path.cwd()
    if os.name != "nt":  # become the command, so that signals reach it
        os.chdir(folder)
        os.execv(command[0], command)
    child = subprocess.Popen(command, cwd=folder)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # the child got it too, and is tidying up
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
