"""A survey file's contents for other programs. Private but for what `fieldinv` exports."""

from fieldinv.io.exports.exporting import Exported, export

__all__ = ["Exported", "export"]
