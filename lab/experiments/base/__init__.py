"""The contract of an experiment: its Settings, its Frames and its declaration."""
