# SPDX-License-Identifier: GPL-3.0-or-later
"""What a PMU is given: reports, and commands both sound and damaged."""

import struct
from binascii import crc_hqx

SECOND = 1_800_000_000
OFF, ON, HEADER, CFG1, CFG2, CFG3, EXTENDED = 1, 2, 3, 4, 5, 6, 8
PHASORS = (230 + 1j, -114.5 - 200j, -116 + 198.25j, 229.75 + 0.5j)


def report(number, rate=50, **changes):
    return {
        "utc_s": (SECOND * rate + number) / rate,
        "status": "tracking",
        "frequency_hz": 50.0123,
        "rocof_hz_per_s": -0.25,
        "phasors": PHASORS[:3],
        "positive_phasor": PHASORS[3],
        "on_grid": True,
        "time_locked": True,
        "time_uncertainty_s": 2e-6,
    } | changes


def command(code, pmu_id=1, soc=SECOND, extension=b"", version=1):
    size = 18 + len(extension)
    content = struct.pack(">HHHIIH", 0xAA40 | version, size, pmu_id, soc, 0, code) + extension
    return content + struct.pack(">H", crc_hqx(content, 0xFFFF))


def rubbish(random):
    """Bytes that hold no command to obey, though most come close."""
    sound = command(random.randrange(9), soc=random.getrandbits(32))
    flipped = int.from_bytes(sound, "big") ^ 1 << random.randrange(8 * len(sound))
    return random.choice(
        [
            flipped.to_bytes(len(sound), "big"),
            sound[: random.randrange(15)],
            sound[random.randrange(2, 18) :],
            sound[:2] + random.randbytes(2),
            sound[:4] * random.randrange(20),
            b"\xaa" * random.randrange(40),
            random.randbytes(random.randrange(200)),
            command(EXTENDED, extension=random.randbytes(random.randrange(1, 200))),
        ]
    )


def in_pieces(data, random):
    at = 0
    while at < len(data):
        size = random.choice([1, 2, 17, 18, 19, random.randrange(1, 1024)])
        yield data[at : at + size]
        at += size
