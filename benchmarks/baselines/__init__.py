"""The Poland job written the usual way, in NumPyro, Stan and SciPy."""
