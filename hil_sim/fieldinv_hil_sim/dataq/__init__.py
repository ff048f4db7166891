"""A DATAQ unit as its serial port shows it."""
