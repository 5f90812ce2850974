# SPDX-License-Identifier: GPL-3.0-or-later
"""The `qfe` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence

from .. import __version__
from .._console import complain
from . import analyze, conformance, history, info, live
from ._common import EXIT_ERROR


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qfe", description="Grid frequency and ROCOF.")
    parser.add_argument("--version", action="version", version=f"qfe {__version__}")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for subcommand in (analyze, info, live, history, conformance):
        subcommand.add_parser(subcommands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # As an exception, SIGTERM too unwinds through the code that tidies up half-written files.
    usual_handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        status = int(args.run(args))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except (ValueError, OSError, ImportError) as error:
        complain(error)
        return EXIT_ERROR
    finally:
        signal.signal(signal.SIGTERM, usual_handler)
    return status
