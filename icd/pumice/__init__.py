"""Pumice: a software Vulkan driver with a scriptable virtual display."""

__version__ = "0.1.0"
