# SPDX-License-Identifier: GPL-3.0-or-later
"""IEC 61850-9-2, from a capture or live: `FrameParser`, then a stream's `RealFirst`,
`RateFinder` and `Assembler`."""
