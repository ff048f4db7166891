"""Records made ready for checks and fits: sensor response, windows, stacking and spectra. Private."""
