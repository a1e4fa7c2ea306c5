"""Age and length compositions, and indices at age. None is simulated until a procedure reads it."""
