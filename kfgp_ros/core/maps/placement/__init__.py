"""Where a grid goes that the parameters leave open: after the vehicles, or over a whole log."""
