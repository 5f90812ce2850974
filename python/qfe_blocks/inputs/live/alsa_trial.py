# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries a read in a process of its own, which can be ended when a thread could not.

That process runs this file alone, so it imports nothing from the package.
"""

import ctypes
import os
import subprocess
import sys

_CAPTURE, _NONBLOCK, _RW_INTERLEAVED = 1, 1, 3
_LONGEST_FRAME_BYTES = 1 << 16


def is_stalled(device: str, patience_s: float) -> bool:
    """Whether a read hangs. A device that fails is not stalled: opening it tells the reason."""
    command = [sys.executable, "-I", "-S", __file__, device]
    try:
        subprocess.run(command, capture_output=True, timeout=patience_s, check=False)
    except subprocess.TimeoutExpired:
        return True
    return False


def _read_a_frame(device: str) -> None:
    alsa, pcm, params = ctypes.CDLL("libasound.so.2"), ctypes.c_void_p(), ctypes.c_void_p()
    frame = ctypes.create_string_buffer(_LONGEST_FRAME_BYTES)
    if (
        alsa.snd_pcm_open(ctypes.byref(pcm), os.fsencode(device), _CAPTURE, _NONBLOCK) >= 0
        and alsa.snd_pcm_nonblock(pcm, 0) >= 0
        and alsa.snd_pcm_hw_params_malloc(ctypes.byref(params)) >= 0
        and alsa.snd_pcm_hw_params_any(pcm, params) >= 0
        and alsa.snd_pcm_hw_params_set_access(pcm, params, _RW_INTERLEAVED) >= 0
        and alsa.snd_pcm_hw_params(pcm, params) >= 0
    ):
        alsa.snd_pcm_readi(pcm, frame, ctypes.c_ulong(1))


if __name__ == "__main__":
    _read_a_frame(sys.argv[1])
