"""The GNU Radio blocks, one a file. Import them from `gnuradio.qfe_blocks`."""
