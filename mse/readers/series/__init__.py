"""From a table to values by year or by age, in the model's units."""
