"""Three voltages from a COMTRADE or WAV file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Recording:
    path: Path
    files: tuple[Path, ...]
    channels: tuple[str, ...]
    unit: str
    samp_rate: float
    nominal_freq: float
    voltages: NDArray[np.float32]

    @property
    def sample_count(self) -> int:
        return self.voltages.shape[1]

    @property
    def duration(self) -> float:
        return self.sample_count / self.samp_rate

    def chunks(self) -> Iterator[NDArray[np.float32]]:
        yield self.voltages


def read_recording(
    path: Path, channels: Sequence[str] | None, nominal_freq: float | None
) -> Recording:
    if path.suffix.lower() == ".cfg":
        import comtrade

        record = comtrade.load(str(path), use_numpy_arrays=True)
        names, rows = record.analog_channel_ids, np.array(record.analog)
        rate, stated_hz = record.cfg.sample_rates[0][0], record.frequency
    else:
        import soundfile

        frames, rate = soundfile.read(path, always_2d=True)
        names, rows, stated_hz = [str(n + 1) for n in range(frames.shape[1])], frames.T, 50.0
    keys = {str(n + 1): n for n in range(len(names))} | {name: n for n, name in enumerate(names)}
    wanted = channels or names
    if len(wanted) != 3 or not set(wanted) <= set(keys):
        raise ValueError(f"{path}: choose three of {', '.join(names)} with --channels")
    picked = [keys[key] for key in wanted]
    files = (path, path.with_suffix(".dat"))
    chosen = tuple(names[n] for n in picked)
    voltages = rows[picked].astype(np.float32)
    return Recording(path, files, chosen, "", rate, nominal_freq or stated_hz, voltages)
