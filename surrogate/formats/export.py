"""A released import path. The code is in `surrogate.io.export.files`."""

from surrogate.io.export.files import Exported, export

__all__ = ["Exported", "export"]
