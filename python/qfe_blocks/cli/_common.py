# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments and messages that the subcommands share."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._text import inert
from ..core.setting import REQUIRED, Setting
from ..inputs.files.radio.layout import CHANNEL_COUNT, SAMPLE_TYPE
from ..inputs.files.recording import ENCODING, FILE_RATE, FILE_WIRING

EXIT_ERROR = 2


def add_setting(
    parser: argparse._ActionsContainer, flag: str, setting: Setting, **options: Any
) -> None:
    """Add a flag with the setting's default, choices, unit and help. `options` go to argparse."""
    default = options.pop("default", None if setting.default is REQUIRED else setting.default)
    notes = [f"in {setting.unit}"] if setting.unit else []
    stated: dict[str, Any] = {"default": default}
    if isinstance(default, bool):
        stated["action"] = "store_true"
    elif default not in (None, ""):
        notes.append(
            f"default: {default:g}" if isinstance(default, float) else f"default: {default}"
        )
    if setting.choices:
        stated["choices"] = list(setting.choices)
    elif setting.unit or setting.limits:
        stated["type"] = float
    text = f"{setting.help.rstrip('.')} ({'; '.join(notes)})" if notes else setting.help.rstrip(".")
    stated["help"] = (text[0].lower() + text[1:]).replace("%", "%%")
    parser.add_argument(flag, **stated | options)


def add_wiring(parser: argparse._ActionsContainer) -> None:
    add_setting(parser, "--wiring", FILE_WIRING, type=lambda text: text.replace("-", "_"))


def add_reading(parser: argparse.ArgumentParser) -> None:
    add_setting(parser, "--rate", FILE_RATE)
    add_setting(parser, "--encoding", ENCODING)
    add_raw_layout(parser)


def add_raw_layout(parser: argparse._ActionsContainer) -> None:
    add_setting(parser, "--sample-type", SAMPLE_TYPE)
    add_setting(parser, "--channel-count", CHANNEL_COUNT, type=int, metavar="N")


def channel_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


@contextmanager
def progress(title: str, total: float) -> Iterator[Callable[..., None]]:
    """Yield a function that advances a bar, which shows only if stderr is a terminal."""
    if not total or not sys.stderr.isatty():
        yield lambda amount=1: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(inert(title)), total=total)
        yield lambda amount=1: bar.advance(task, amount)
