"""Bytes in and out: files, archives, their limits, and CSV output."""
