"""The output of Stock Synthesis, from version 3.24 on."""
