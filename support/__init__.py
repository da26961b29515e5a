"""What the tests share: slow, independent answers and the rigs that run the product."""
