"""Plumbing: compiling, trials, validation, files, Jupyter kernels and old names."""

import time

IMPORTED_AT = time.time()
