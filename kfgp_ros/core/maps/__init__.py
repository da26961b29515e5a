"""Maps of the field, and the grids that they stand on."""
