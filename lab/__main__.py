"""`python -m lab` is the `stable-lab` command."""

from lab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
