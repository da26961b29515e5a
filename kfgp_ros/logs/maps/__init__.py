"""Maps of a log, and the files that hold them. See docs/logs.md."""
