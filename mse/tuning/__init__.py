"""Finds the values of a procedure's parameters that meet a target, or that do best within the objectives."""
