"""The figures' drawing code. Importing any of it imports matplotlib."""
