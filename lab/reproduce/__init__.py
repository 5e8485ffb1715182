"""The experiments of the five papers at full size, for `stable-lab reproduce`."""
