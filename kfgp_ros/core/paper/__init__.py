"""What only reproduces the paper, or is compared with the filter."""
