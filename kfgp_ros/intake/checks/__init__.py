"""Finds the sources that disagree with their own past, with their motion, or with the others."""
