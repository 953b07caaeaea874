"""The household SIQR model: its inputs, its equations and their solution."""
