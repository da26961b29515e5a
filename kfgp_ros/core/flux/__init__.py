"""An emission rate by mass balance, from readings on a curtain or on a path round a site."""
