# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file of bare samples cannot say of itself."""

from dataclasses import dataclass

from ....core.setting import Setting

SAMPLE_TYPE = Setting(
    "sample_type",
    "Sample type",
    "Of a raw file, such as a File Sink writes. By default float32, or what its suffix says.",
    None,
    choices=("float32", "float64", "complex64", "int8", "uint8", "int16", "uint16", "int32"),
)
CHANNEL_COUNT = Setting(
    "channel_count",
    "Channel count",
    "How many channels are interleaved in a raw file. By default, one.",
    None,
    limits=(1, 1024),
    grc_default="None",
)
TYPE_OF_SUFFIX = {
    suffix: sample_type
    for sample_type, suffixes in {
        "float32": ".f32 .rf32 .float .float32",
        "float64": ".f64 .float64",
        "complex64": ".cfile .cf32 .fc32 .c64 .complex64",
        "int8": ".s8 .i8 .int8",
        "uint8": ".u8 .uint8",
        "int16": ".s16 .i16 .ri16 .int16",
        "uint16": ".u16 .uint16",
        "int32": ".s32 .i32 .int32",
    }.items()
    for suffix in suffixes.split()
}


@dataclass(frozen=True)
class Layout:
    """None is "not given"."""

    sample_type: str | None = None
    channel_count: int | None = None

    def __post_init__(self) -> None:
        if self.sample_type not in (None, *SAMPLE_TYPE.choices):
            names = ", ".join(SAMPLE_TYPE.choices)
            raise ValueError(f"sample_type must be one of {names}, not {self.sample_type!r}")
        if self.channel_count is not None and CHANNEL_COUNT.check(self.channel_count) % 1:
            raise ValueError(f"channel_count must be a whole number, not {self.channel_count}")

    def __bool__(self) -> bool:
        return self.sample_type is not None or self.channel_count is not None


UNSTATED = Layout()
