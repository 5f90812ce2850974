# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a client's commands in the bytes that it sends."""

import re
from typing import NamedTuple

from .frames import Kind, checksum

DATA_OFF, DATA_ON, EXTENDED = 1, 2, 8
REQUESTS = {3: Kind.HEADER, 4: Kind.CFG1, 5: Kind.CFG2, 6: Kind.CFG3}

COMMAND_BYTES = 18
_START = re.compile(rb"\xaa[\x40-\x4f]")
_SIZE = COMMAND_BYTES.to_bytes(2, "big")


class Command(NamedTuple):
    pmu_id: int
    code: int


class CommandParser:
    """Passes over all but whole commands with a good checksum, however the bytes are split.

    Every command that this PMU obeys has 18 bytes. So no stated size is waited for, and a damaged
    frame cannot swallow the next one. An extended frame, which is only ever told of, is known by
    its first bytes alone.
    """

    def __init__(self) -> None:
        self.held = b""  # less than one command

    def feed(self, received: bytes) -> list[Command]:
        data, at, commands = self.held + received, 0, []
        while (found := _START.search(data, at)) and found.start() + COMMAND_BYTES <= len(data):
            frame = data[found.start() : found.start() + COMMAND_BYTES]
            command = Command(frame[4] << 8 | frame[5], frame[14] << 8 | frame[15])
            if frame[2:4] == _SIZE and checksum(frame[:-2]) == frame[-2:]:
                commands.append(command)
                at = found.start() + COMMAND_BYTES
            else:
                if frame[2:4] > _SIZE and command.code == EXTENDED:
                    commands.append(command)
                at = found.end()
        self.held = data[max(at, len(data) - COMMAND_BYTES + 1) :]
        return commands
