"""Sensor response, windows, stacking and spectra. Private."""
