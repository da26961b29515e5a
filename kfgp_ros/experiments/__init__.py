"""The experiments of Todescato et al. (arXiv:1705.01485), each of which returns a Report."""
