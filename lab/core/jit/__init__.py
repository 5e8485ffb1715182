"""Compiles a divergence's NumPy formulas into one vectorised kernel, in tens of milliseconds.

`trace` records the formulas, `vectors` turns them into LLVM instructions, `kernel` places them
between the matrix products, `machine` compiles, and `thread_pool` runs the result on several
threads. No update rule lives here. Only `trace` and `support` can be imported without llvmlite:
ask `support.available()` before importing the others.
"""
