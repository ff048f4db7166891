"""The numbers by which NI-DAQmx asks for each property that the simulator has."""

from enum import IntEnum


class Attribute(IntEnum):
    # Of the system
    MAJOR_VERSION = 0x1272
    MINOR_VERSION = 0x1923
    UPDATE_VERSION = 0x2F22
    DEVICE_NAMES = 0x193B

    # Of a device
    PRODUCT_TYPE = 0x0631
    SERIAL_NUMBER = 0x0632
    IS_SIMULATED = 0x22CA
    ANALOG_INPUTS = 0x231E
    OUTPUT_LINES = 0x2322
    COUNTERS = 0x2324
    SAMPLES_SIMULTANEOUSLY = 0x298F
    FASTEST_RATE = 0x298D
    COUPLINGS = 0x2994
    IEPE_CURRENTS = 0x29CB

    # Of a task
    TASK_NAME = 0x1276
    SAMPLE_RATE = 0x1344
    CONVERSION_RATE = 0x1848
    BUFFER_SIZE = 0x186C
    CHANNEL_COUNT = 0x217B
    SAMPLES_AVAILABLE = 0x1223

    # Of a channel
    COUPLING = 0x0064
    MAXIMUM = 0x17DD
    RANGE = 0x1815
    TERMINALS = 0x1097
    FILTER_DELAY = 0x2FED
    FILTER_DELAY_UNITS = 0x3071
    REMOVES_FILTER_DELAY = 0x2FBD
