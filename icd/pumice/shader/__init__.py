"""SPIR-V to the vector language."""
