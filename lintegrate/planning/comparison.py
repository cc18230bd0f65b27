"""The import path of `compare` in the first release. New programs call `lintegrate.compare`."""

from lintegrate.studies.comparison import compare

__all__ = ["compare"]
