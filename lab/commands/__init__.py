"""The work behind each command of `stable-lab`. `lab.cli` reads the arguments."""
