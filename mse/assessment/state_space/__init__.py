"""A state-space assessment at age, estimated by Laplace's approximation. Arrays are (year, age) unless marked."""
