"""NI-DAQmx as its gRPC server shows it."""
