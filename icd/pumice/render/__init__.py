"""Generated routines that draw, compute and transfer, and the threads that run them."""
