# SPDX-License-Identifier: GPL-3.0-or-later
"""Optional packages: each is in an extra of pyproject.toml, and is imported where it is used."""

from importlib import import_module
from pathlib import Path
from typing import Any

from ._environment import pip_command

_SITE = Path(__file__).parents[2]
_DEBIAN_PACKAGES = {
    "dask": "python3-distributed",
    "excel": "python3-openpyxl",
    "matlab": "python3-scipy python3-h5py",
    "mqtt": "python3-paho-mqtt",
    "web": "python3-bottle python3-waitress",
}


def import_extra(module: str, extra: str, feature: str) -> Any:
    """Import `module`, or raise an ImportError that says which extra `feature` needs."""
    try:
        return import_module(module)
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(
            f"{error.name}."
        )
        state = "is not installed" if absent else f"fails to import ({error})"
        raise ImportError(
            f"{feature} needs the Python package {module.partition('.')[0]}, which {state}. "
            f"It comes with the extra gr-qfe[{extra}]. {_how_to_install(extra)}"
        ) from error


def _how_to_install(extra: str) -> str:
    # Only where pip installed gr-qfe does it know the extras; elsewhere it would ask the index.
    if any(_SITE.glob("gr_qfe-*.dist-info")):
        return f"Run: {pip_command('install', f'gr-qfe[{extra}]')}"
    # The Debian package, or CMake on Debian or Ubuntu.
    if _SITE.name == "dist-packages" and extra in _DEBIAN_PACKAGES:
        return f"Run: sudo apt install {_DEBIAN_PACKAGES[extra]}"
    return f"In the checkout, run scripts/setup or pip install '.[{extra}]'"
