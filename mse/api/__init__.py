"""One function for each command. Each returns tables and prints nothing; `mse/__init__.py` makes them public.

An argument has the name of its flag, and messages call it by that flag.
"""
