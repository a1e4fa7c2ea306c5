"""An operating model from a Stock Synthesis run."""
