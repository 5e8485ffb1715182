"""One module for each kind of damage that `lab.restore` finds and treats."""
