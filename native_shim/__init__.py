"""Build-time code: generates Pumice's bindings from the Khronos registries and compiles the C bootstrap."""
