"""Reads SPIR-V: its binary form, its types and its control flow."""
