"""Every picture and animation of a map. These modules need matplotlib."""
