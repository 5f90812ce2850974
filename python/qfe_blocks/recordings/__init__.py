"""Reads recordings, and analyses them."""
