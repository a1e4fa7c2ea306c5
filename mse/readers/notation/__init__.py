"""How people write numbers, units, names and footnote marks."""
