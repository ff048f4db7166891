"""A drop and a hammer test fitted together, as a survey file would."""

import fieldinv
from fieldinv.analysis.station import fit_station


def fit_combined(parts):
    """`parts` are the drop and then the taps, each as a record and its plan."""
    drop, *taps = [(record, fieldinv.invert(record, plan)) for record, plan in parts]
    return fit_station([drop], parts[0][1], taps=taps)
