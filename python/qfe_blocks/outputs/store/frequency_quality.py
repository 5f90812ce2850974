# SPDX-License-Identifier: GPL-3.0-or-later
"""What a frequency log is kept for: the deviation of grid time, and the time within a band."""

import math
from typing import NamedTuple

from ...core.setting import Setting
from .reader import StoreReader
from .schema import NOMINAL_KEY

BAND = Setting(
    "band",
    "Band",
    "Also give the share of 10 s means this near to nominal, to a whole mHz.",
    0.05,
    unit="Hz",
    limits=(0.001, 100),
)
_USUAL_NOMINALS_HZ = (50.0, 60.0)
_NEAR = 0.05  # of a nominal frequency


class FrequencyQuality(NamedTuple):
    """Time without an estimate adds nothing to any figure. What is not known is None."""

    nominal_hz: float | None
    nominal_assumed: bool
    band_hz: float
    grid_time_deviation_s: float | None = None  # positive if a clock run by the grid gains
    grid_time_covered_s: float = 0.0
    ten_second_means: int | None = None
    share_within_1_percent: float | None = None
    share_within_band: float | None = None


def frequency_quality(
    store: StoreReader,
    span: tuple[float | None, float | None],
    nominal_hz: float | None = None,
    band_hz: float = BAND.default,
    most_uncounted_hours: float = math.inf,
) -> FrequencyQuality:
    """Without `nominal_hz` it is the store's, or else a usual one that the mean is near."""
    band_hz = round(BAND.check(band_hz), 3)
    whole = store.overview(*span).whole
    nominal_hz = nominal_hz or store.memory().get(NOMINAL_KEY)
    if not whole or whole.mean_hz is None:
        return FrequencyQuality(nominal_hz, False, band_hz)
    assumed = not nominal_hz
    near = (hz for hz in _USUAL_NOMINALS_HZ if abs(whole.mean_hz / hz - 1) < _NEAR)
    if not (nominal_hz := nominal_hz or next(near, None)):
        return FrequencyQuality(None, False, band_hz)
    covered_s = whole.estimate_share * whole.row_count
    deviation_s = (whole.mean_hz / nominal_hz - 1) * covered_s
    found = FrequencyQuality(nominal_hz, assumed, band_hz, deviation_s, covered_s)
    bands = [(nominal_hz - width, nominal_hz + width) for width in (nominal_hz / 100, band_hz)]
    if not (counts := store.count_means(*span, bands, most_uncounted_hours)):
        return found
    total, in_percent, in_band = counts
    return found._replace(
        ten_second_means=total,
        share_within_1_percent=in_percent / total if total else None,
        share_within_band=in_band / total if total else None,
    )
