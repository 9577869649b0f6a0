"""The demo: an ordinary Vulkan program that happens to be written in Python. It draws through the public API."""
