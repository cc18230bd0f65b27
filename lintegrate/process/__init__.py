"""Sequential processes in general: stages, Int(k,l) and the price of sequentiality.

The names below are imported when they are first used, since they load PuLP.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lintegrate.process.analysis import Analysis
    from lintegrate.process.linear import LinearProcess, Stage

__all__ = ["Analysis", "LinearProcess", "Stage"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'analysis' if name == 'Analysis' else 'linear'}"), name)
