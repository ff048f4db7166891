"""The version, alone, so that the build and `--version` import nothing else."""

VERSION = "0.3.0"
"""Every release needs a new one: `reanalyse` takes a result of this version to be up to date."""
