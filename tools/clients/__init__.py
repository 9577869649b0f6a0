"""Runs real Vulkan programs on Pumice and on a peer, and compares what they make."""
