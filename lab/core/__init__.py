"""Arrays in, arrays out. Matrices are frequency × time, and inputs are never changed."""
