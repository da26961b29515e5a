"""The `kfgp` command."""
