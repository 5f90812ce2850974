# SPDX-License-Identifier: GPL-3.0-or-later
"""Chosen channels of a sound card."""

import errno
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

from gnuradio import audio, blocks, gr

from ..core import settings as shared
from ..core.setting import Setting, takes
from ..inputs.live import alsa
from ..inputs.live.alsa import DEVICE

_CURES = {
    errno.EBUSY: "Close the program that is using it, or go through the sound server's device.",
    errno.EACCES: "Add this user to the group 'audio'.",
    errno.EINVAL: "Try its plughw: name, which converts the samples.",
}
_USUAL_CURE = "`qfe live --list` shows the devices."

SAMP_RATE = replace(shared.SAMP_RATE, limits=(1, 1e7))
CHANNELS = Setting(
    "channels", "Channels", "Those to record, counted from 1.", (1, 2), limits=(1, math.inf)
)
NEAREST_RATE = Setting(
    "nearest_rate", "Nearest rate", "Accept another rate if the card lacks this one.", False
)
PERIOD = Setting(
    "period",
    "Period",
    "Read the card at least this often, for less latency and more CPU. The buffer stays as long. "
    "None leaves GNU Radio's period, which is usually 10 ms.",
    None,
    unit="s",
    limits=(0.001, 1),
)


@takes(SAMP_RATE, DEVICE, CHANNELS, NEAREST_RATE, PERIOD)
class sound_card_source(gr.hier_block2):
    """GNU Radio's audio source with one output for each of `channels`, which count from 1.

    It checks what that source leaves unchecked. If the card lacks `samp_rate`, that is an error,
    unless `nearest_rate` allows another; the attribute `samp_rate` then tells which.

    ALSA's plug converts rates by a ratio that it rounds to whole frames a period, which can move
    50 Hz by half a hertz. So the card always runs at a rate of its own, and this block converts
    exactly where plug would have.

    Attributes:
        period: The seconds that the card gives at once. It may not offer what was asked.

    Raises:
        OSError: The device cannot be opened.
        ValueError: It lacks the rate or a channel.
    """

    def __init__(
        self,
        samp_rate: float,
        device: str = DEVICE.default,
        channels: Sequence[int] = CHANNELS.default,
        *,
        nearest_rate: bool = NEAREST_RATE.default,
        period: float | None = PERIOD.default,
    ) -> None:
        wanted_rate = round(SAMP_RATE.check(samp_rate))
        numbers = all(isinstance(channel, Integral) and channel >= 1 for channel in channels)
        if not channels or not numbers or len(set(channels)) < len(channels):
            raise ValueError(f"channels must be different numbers from 1, not {list(channels)}")
        name = alsa_name(device)
        with _periods_of(math.inf if period is None else PERIOD.check(period)):
            source, card = _open(name, wanted_rate)
        resample = card.converts and samp_rate == wanted_rate and not nearest_rate
        if card.nearest_rate != samp_rate and not (nearest_rate or resample):
            raise ValueError(
                f"{name} cannot record at {samp_rate:g} S/s, and every frequency would be wrong. "
                f"Set the sample rate to {card.nearest_rate}."
            )
        count = _channels_to_record(name, card, max(channels))

        outputs = gr.io_signature(len(channels), len(channels), gr.sizeof_float)
        super().__init__("sound_card_source", gr.io_signature(0, 0, 0), outputs)
        self.samp_rate = wanted_rate if resample else card.nearest_rate
        self.period: float = source.output_multiple() / card.nearest_rate
        for port in range(count):
            if port + 1 in channels:
                steps = [_resampler(card.nearest_rate, wanted_rate)] if resample else []
                self.connect((source, port), *steps, (self, list(channels).index(port + 1)))
            else:
                self.connect((source, port), blocks.null_sink(gr.sizeof_float))


def alsa_name(device: str) -> str:
    return device or str(gr.prefs().get_string("audio_alsa", "default_input_device", "default"))


@contextmanager
def _periods_of(longest_s: float) -> Iterator[None]:
    """By the environment: gr.prefs() is a copy, and its singleton() crashes Python."""
    usual_s = gr.prefs().get_double("audio_alsa", "period_time", 0.01)
    count = math.ceil(gr.prefs().get_long("audio_alsa", "nperiods", 32) * usual_s / longest_s)
    wanted = {"GR_CONF_AUDIO_ALSA_PERIOD_TIME": longest_s, "GR_CONF_AUDIO_ALSA_NPERIODS": count}
    kept = {name: os.environ.get(name) for name in wanted} if longest_s < usual_s else {}
    os.environ.update({name: str(wanted[name]) for name in kept})
    try:
        yield
    finally:
        for name, value in kept.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _open(device: str, rate: int) -> tuple[Any, alsa.Capabilities]:
    try:
        try:
            return _open_while_probing(device, rate)
        except (RuntimeError, OSError):
            pass  # hardware has room for one reader only; alone, the probe also gives the reason
        card = alsa.probe(device, rate)
        return audio.source(card.nearest_rate, device), card
    except OSError as error:
        cure = _CURES.get(error.errno or 0, _USUAL_CURE)
        raise OSError(f"cannot record from {device!r}: {error.strerror or error}. {cure}") from None
    except RuntimeError:
        cure = _CURES[errno.EINVAL]
        raise OSError(f"GNU Radio cannot set up {device!r}; its log says why. {cure}") from None


def _open_while_probing(device: str, rate: int) -> tuple[Any, alsa.Capabilities]:
    """A source stays open throughout: closing would end a stream."""
    source = audio.source(rate, device)
    card = alsa.probe(device, rate)
    return source if card.nearest_rate == rate else audio.source(card.nearest_rate, device), card


def _resampler(from_rate: int, to_rate: int) -> Any:
    from gnuradio.filter import rational_resampler_fff

    common = math.gcd(from_rate, to_rate)
    return rational_resampler_fff(to_rate // common, from_rate // common)


def _channels_to_record(device: str, card: alsa.Capabilities, highest: int) -> int:
    most = max(card.channel_counts, default=0)
    if highest > most:
        raise ValueError(
            f"{device} has {most} channel{'s' * (most != 1)}, so no channel {highest}. Choose "
            "two for line voltages or one for a single phase, or use a card with more."
        )
    # One channel of a stereo card would be the mean of both.
    return min(count for count in card.channel_counts if count >= min(max(highest, 2), most))
