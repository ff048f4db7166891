"""National Instruments devices, through the nidaqmx package."""
