"""The node that serves the page."""
