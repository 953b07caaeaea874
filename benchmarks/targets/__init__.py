"""The measurements behind `fit.py`."""
