"""Whole jobs, from files to a result folder: each command's Python call."""
