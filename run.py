"""Sets up Stable Lab in .venv beside this file, and starts it. It needs only Python 3.11 or later.

python run.py              opens the dashboard
python run.py test ...     runs the tests, with any arguments for pytest
python run.py ...          anything else goes to the stable-lab command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def say(text: str) -> None:
    print("[Stable Lab] " + text, flush=True)


def has_pip() -> bool:
    try:
        command = [str(PYTHON), "-m", "pip", "--version"]
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def install(for_tests: bool) -> None:
    """Install, unless this pyproject.toml was already installed from this folder."""
    content = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    fingerprint = hashlib.sha256(content).hexdigest()
    stamp = ENVIRONMENT / "stable-lab.stamp"
    enough = [fingerprint + "[test]"] + ([] if for_tests else [fingerprint])
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in enough:
        return
    if not has_pip():
        say("Making a Python environment in " + str(ENVIRONMENT))
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError, SystemExit) as error:
            hint = "On Debian or Ubuntu, install the package python3-venv."
            sys.exit(f"The environment could not be made ({error}). {hint}")
    say("Installing the packages. This takes a few minutes, the first time only.")
    target = ".[test]" if for_tests else "."
    if subprocess.call([str(PYTHON), "-m", "pip", "install", "--editable", target], cwd=ROOT):
        sys.exit("The installation failed; see above. Check the connection and run this again.")
    stamp.write_text(enough[-1])


def main(arguments: "list[str]") -> int:
    if tuple(sys.version_info) < (3, 11):
        sys.exit("Stable Lab needs Python 3.11 or later; this is " + sys.version.split()[0] + ".")
    testing = arguments[:1] == ["test"]
    install(testing)
    say("Running the tests." if testing else "Starting.")
    if testing:
        command, folder = [str(PYTHON), "-m", "pytest", *arguments[1:]], ROOT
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
