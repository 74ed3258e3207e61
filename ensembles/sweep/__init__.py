"""Run a template notebook over many sets of parameters, on this machine or on a cluster."""

# No imports: each run loads this package too, and has no use for papermill or pandas.
