"""The age- and sex-structured operating model."""
