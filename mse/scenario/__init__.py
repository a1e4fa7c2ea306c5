"""A scenario: operating models, procedures, metrics and objectives, read from YAML and checked together."""
