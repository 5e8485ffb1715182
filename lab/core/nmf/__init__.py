"""Non-negative matrix factorisation. Read `divergences`, then `updates`, then `solver`."""
