"""Scripts that run in a client's own Python, which need not have Pumice or these tools installed."""
