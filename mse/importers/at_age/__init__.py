"""One builder, from any assessment by year and age to a checked model folder."""
