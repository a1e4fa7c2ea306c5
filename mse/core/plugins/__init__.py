"""Users' own functions: loading them, sending them to workers, and noticing when one hangs or exits."""
