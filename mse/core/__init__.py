"""What every other package shares: errors, schema base, random streams and the loop's types."""
