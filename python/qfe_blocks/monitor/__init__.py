# SPDX-License-Identifier: GPL-3.0-or-later
"""The engine of `qfe live`: `engine.open_monitor` takes `settings.MonitorSettings`.

sources/ and sinks make the two ends; graph connects them; watch runs that, and display shows it.
"""
