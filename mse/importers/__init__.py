"""From an assessment's output to a checked model folder."""
