"""Files in: every format is recognised by its content. All here but `read` is private."""

from fieldinv.io.readers.registry import read

__all__ = ["read"]
