# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Iterator

from ..analysis.findings import Outcome


def oscillation_rows(found: Outcome) -> Iterator[tuple[str, str]]:
    yield from ()
