"""The result folder: its layout, writing it, scoring it and reading it back."""
