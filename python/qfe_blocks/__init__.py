# SPDX-License-Identifier: GPL-3.0-or-later
"""Grid frequency and ROCOF from three voltages.

The names that this module exports are the public interface. The submodules are private.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from . import blocks as _blocks
from ._environment import require_gnuradio as _require_gnuradio
from ._environment import wrong_python as _wrong_python

try:
    from .analysis.series import Series
    from .core.estimator import Estimates, Estimator
    from .core.offline.whole import estimate_offline
    from .core.profiles import Profile
    from .core.reports.report import Report
    from .core.status import Status
    from .inputs.files.opening import read_recording
    from .inputs.files.recording import Recording
    from .results.analysis import Analysis
    from .results.run import analyze
except ImportError:
    if _mismatch := _wrong_python(__name__) or _wrong_python("numpy"):
        raise ImportError(_mismatch) from None
    raise

__version__ = "1.1.0"

# Each public file of blocks/ holds the block of its own name. Listing them imports none.
_BLOCKS = tuple(
    module.name for module in iter_modules(_blocks.__path__) if not module.name.startswith("_")
)

__all__ = [
    "Analysis",
    "Estimates",
    "Estimator",
    "Profile",
    "Recording",
    "Report",
    "Series",
    "Status",
    "analyze",
    "estimate_offline",
    "read_recording",
]


def __getattr__(name: str) -> Any:
    # Blocks load on first use, so that the array API works without GNU Radio.
    if name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _require_gnuradio(f"the block qfe_blocks.{name}")
    return getattr(import_module(f".blocks.{name}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *_BLOCKS]
