"""Performance metrics, their Monte Carlo error, and objectives."""
