"""The page that shows a map: live from a node, or as a report in one file."""
