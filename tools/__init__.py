"""Development tools: the benchmark and the runners for outside test suites. Run them with `python -m tools.NAME`."""
