"""The objects of a Vulkan device: memory, images, descriptors, pipelines, command buffers, the queue and sync."""
