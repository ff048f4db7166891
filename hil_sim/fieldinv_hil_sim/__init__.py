"""Simulated ground, sensors and devices on the far end of the wire. Private."""
