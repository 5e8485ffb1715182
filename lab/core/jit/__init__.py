"""Compiles a divergence's NumPy formulas into one vectorised kernel, in tens of milliseconds.

`trace` records the formulas, `vectors` turns them into LLVM instructions, and `kernel` places
them between the matrix products. No update rule lives here.
"""
