"""DATAQ DI-2108, DI-4108 and DI-4208 devices, through pyserial."""
