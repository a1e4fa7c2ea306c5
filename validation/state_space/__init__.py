"""State-space fits against those of SAM and WHAM, and against known values."""
