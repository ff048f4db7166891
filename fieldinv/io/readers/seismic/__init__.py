"""Hammer and harmonic records."""
