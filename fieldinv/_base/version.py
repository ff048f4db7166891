"""The version, alone, so that the build and `--version` import nothing else."""

VERSION = "0.1.0"
