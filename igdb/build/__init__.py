"""Records and elevation to grids, cables and land links. No SQL."""
