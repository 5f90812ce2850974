"""Test waveforms with known truth, and the tests that are run on them. Private."""
