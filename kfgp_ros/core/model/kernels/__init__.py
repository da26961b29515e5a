"""Covariance functions. The field's is a space kernel times a time kernel."""
