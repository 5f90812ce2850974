# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors, warnings and news for the user, on standard error."""

import sys

from ._text import inert


def explain(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name:
        package = error.name.partition(".")[0]
        return f"this needs the Python package {package}; install it, or use scripts/setup"
    if isinstance(error, OSError) and error.strerror:
        return inert(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    return inert(error)


def complain(error: Exception) -> None:
    print(f"qfe: error: {explain(error)}", file=sys.stderr)


def tell(text: str) -> None:
    print(f"qfe: {inert(text)}", file=sys.stderr)


def warn(text: str) -> None:
    print(f"qfe: warning: {inert(text)}", file=sys.stderr)
