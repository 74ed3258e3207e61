"""What ``ensembles detect`` leaves in its folder: a report, tables and a result file."""

from ensembles._support.forwarding import moved_names
from ensembles.report.contents import Report, open_report

__all__ = ["Report", "open_report"]
__getattr__ = moved_names(__name__)
