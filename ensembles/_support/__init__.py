"""Plumbing: compiling, trials, argument checks, files, Jupyter kernels and old names."""
