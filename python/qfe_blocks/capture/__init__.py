"""What live capture needs besides blocks: ALSA queries, clocks and the log file."""
