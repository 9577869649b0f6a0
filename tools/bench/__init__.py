"""The benchmark: one C program on the public Vulkan API, run on each driver in turn."""
