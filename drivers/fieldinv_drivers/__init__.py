"""NI-DAQ and serial sources, rig files and the trigger: volts in, records out. Private."""
