# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from ..estimation import Estimation
from ..pieces import Piece


class FrequencyEventFinding:
    def __init__(self, estimation: Estimation) -> None: ...

    def add(self, piece: Piece) -> None: ...

    def fields(self) -> dict[str, Any]:
        return {}
