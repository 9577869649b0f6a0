"""Runs a `deqp-vk` binary that the user supplies, the Khronos conformance tests, on Pumice or any other driver."""
