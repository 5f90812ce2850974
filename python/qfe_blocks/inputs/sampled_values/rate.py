# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream's sample rate, from three witnesses: smpCnt's wrap, smpRate, and the pace of arrival."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .frames import Samples

STANDARD_RATES = (4000, 4800, 5760, 12800, 14400, 15360, 96000)  # 9-2LE's and IEC 61869-9's
FREE_WRAP = 1 << 16  # of a publisher that never resets smpCnt

_RATE_RANGE = (400, 200_000)
_MOST_KEPT = 200_000  # over two seconds at any standard rate
_AT_ONCE_S = 0.05  # less than losing the counts between two standard rates takes
_PACE_TOLERANCE = 0.01
_DISAGREEMENT = 0.05  # a publisher that sleeps between its frames runs a little slow
_MOST_DOUBT = 0.1
_BURST_STEPS = 10  # a pause this many times the mean step ends a burst
_LEAST_STAMPS = 4


class Rate(NamedTuple):
    samp_rate: int
    wraps_at: int  # smpCnt's modulus: the rate, unless it runs free
    from_stamps: bool = False  # only the pace of arrival says so
    dispute: str = ""  # what speaks against it

    @property
    def warning(self) -> str:
        if self.from_stamps:
            doubt = (
                f"{self.dispute}, but" if self.dispute else "smpCnt does not show the sample rate;"
            )
            return f"{doubt} {self.samp_rate} S/s fits the packets' times"
        return self.dispute and f"it is read at {self.samp_rate} S/s, although {self.dispute}"


class RateFinder:
    """Looks at a stream's first samples. `rate` is None until smpCnt wraps at a standard or stated
    rate that the pace does not contradict, which takes a second; failing that, ask `best_guess`."""

    def __init__(self) -> None:
        self.rate: Rate | None = None
        self._stated: int | None = None
        self._counts: NDArray[np.int64] = np.empty(0, np.int64)
        self._arrivals_s: NDArray[np.float64] = np.empty(0)

    def add(self, samples: Samples) -> Rate | None:
        if len(self._counts) >= _MOST_KEPT:
            return self.rate
        self._counts = np.append(self._counts, samples.smp_cnt)
        self._arrivals_s = np.append(self._arrivals_s, samples.arrival_s)
        if _is_plausible(samples.stated_rate or 0):
            self._stated = samples.stated_rate
        wrap = self.top_count() + 1
        claimed = wrap == self._stated or (wrap in STANDARD_RATES and not self._stated)
        settled = claimed and self._wraps_after(wrap - 1) and self._fits(wrap, _DISAGREEMENT)
        self.rate = Rate(wrap, wrap) if settled else None
        return self.rate

    def best_guess(self) -> Rate | None:
        """None unless just one rate fits."""
        if self.rate:
            return self.rate
        top = self.top_count()
        wrap = top + 1 if self._wraps_after(top) else None
        if wrap == FREE_WRAP - 1:  # libiec61850's default; `Assembler` allows for it
            wrap = FREE_WRAP
        if claim := self._stated or (wrap if wrap in STANDARD_RATES else None):
            return self._weighed(claim, wrap or (claim if top < claim else FREE_WRAP))
        fitting = self._fitting()
        above = [rate for rate in fitting if rate > top]
        if wrap is None:
            if len(above) == 1:
                return Rate(above[0], above[0], True)
            return (
                Rate(fitting[0], FREE_WRAP, True) if len(fitting) == 1 and top < FREE_WRAP else None
            )
        if above:  # A second's last frames may be lost; or else a count comes twice in a second.
            return Rate(above[0], above[0]) if wrap >= above[0] * (1 - _PACE_TOLERANCE) else None
        if len(fitting) == 1:
            dispute = "" if wrap == FREE_WRAP else f"smpCnt wraps at {wrap}"
            return Rate(fitting[0], wrap, True, dispute)
        return (
            Rate(wrap, wrap) if self._pace() and _is_plausible(wrap) and self._fits(wrap) else None
        )

    def _weighed(self, claim: int, wrap: int) -> Rate:
        """A capture may be replayed at any speed, but would hardly hit another standard rate."""
        pace = self._pace()
        if not pace or self._fits(claim, _DISAGREEMENT):
            return Rate(claim, wrap)
        if len(fitting := self._fitting()) == 1:
            witness = "smpRate states" if self._stated else "smpCnt wraps at"
            return Rate(fitting[0], wrap, True, f"{witness} {claim}")
        return Rate(claim, wrap, dispute=f"the samples arrive at about {pace[0]:.0f} S/s")

    def _fits(self, rate: int, tolerance: float = _PACE_TOLERANCE) -> bool:
        """Whether the pace, if there is one, allows this rate."""
        pace = self._pace()
        return not pace or abs(pace[0] / rate - 1) <= tolerance + pace[1]

    def _fitting(self) -> list[int]:
        return list(filter(self._fits, STANDARD_RATES)) if self._pace() else []

    def top_count(self) -> int:
        """The highest smpCnt that is no stray."""
        counts = np.unique(self._counts)
        in_company = counts[1:][np.diff(counts) <= 8]
        return int(in_company[-1] if len(in_company) else counts.max(initial=0))

    def _wraps_after(self, top: int) -> bool:
        lasts_s = self._arrivals_s[self._counts == top][:64]
        firsts_s = self._arrivals_s[self._counts < 8][:256]
        ends = _burst_ends(self._arrivals_s)
        pause_s = np.median(np.diff(self._arrivals_s)[ends]) if len(ends) else 0.0
        gaps_s = np.abs(np.subtract.outer(firsts_s, lasts_s))
        return top >= 8 and bool(np.any(gaps_s < _AT_ONCE_S + pause_s))

    def _pace(self) -> tuple[float, float] | None:
        """Counts a second over the longest stretch without a jump, and their relative doubt."""
        jumps = np.abs(np.diff(self._counts)) > _RATE_RANGE[0] / 2
        jumps |= np.abs(np.diff(self._arrivals_s)) > 0.5
        edges = np.r_[0, np.flatnonzero(jumps) + 1, len(self._counts)]
        longest = np.diff(edges).argmax()
        stretch = slice(edges[longest], edges[longest + 1])
        counts, stamps_s = self._counts[stretch], self._arrivals_s[stretch]
        if len(ends := _burst_ends(stamps_s)):
            counts, stamps_s = counts[ends], stamps_s[ends]
        if len(np.unique(stamps_s)) < _LEAST_STAMPS or not np.ptp(counts):
            return None
        centred, stamps_s = counts - counts.mean(), stamps_s - stamps_s[0]
        step_s = float(centred @ stamps_s / (centred @ centred))
        if step_s <= 0:
            return None
        doubt = float(np.ptp(stamps_s - step_s * centred) / (step_s * np.ptp(counts)))
        return (1 / step_s, doubt) if doubt <= _MOST_DOUBT else None


def _is_plausible(rate: int) -> bool:
    return _RATE_RANGE[0] <= rate <= _RATE_RANGE[1]


def _burst_ends(stamps_s: NDArray[np.float64]) -> NDArray[np.intp]:
    """Where each burst ends, if the stream comes in bursts. Only those stamps keep its pace."""
    steps_s = np.diff(stamps_s)
    ends = np.flatnonzero(steps_s > _BURST_STEPS * steps_s.sum() / max(len(steps_s), 1))
    bursty = len(ends) >= _LEAST_STAMPS and steps_s[ends].sum() > steps_s.sum() / 2
    return ends if bursty else ends[:0]
