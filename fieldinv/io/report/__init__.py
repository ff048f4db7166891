"""A survey's report, and one record's figure. Private but for what `fieldinv` exports."""

from fieldinv.io.report.document import write_report
from fieldinv.io.report.figure import save_figure

__all__ = ["save_figure", "write_report"]
