"""Files that are no plain tables. Each reader gives the table reader a layout of rows."""
