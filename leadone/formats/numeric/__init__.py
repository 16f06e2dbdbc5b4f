"""General-purpose files of numbers: MATLAB, NumPy and audio."""
