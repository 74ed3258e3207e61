"""The scripts that make the summaries: ``python -m ensembles.summaries.NAME`` runs one."""
