"""This year's advice: a tested procedure applied to real observations."""
