"""DATAQ DI-2108 and DI-4108 devices, through pyserial."""
