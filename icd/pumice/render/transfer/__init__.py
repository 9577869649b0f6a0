"""Copies, fills, blits and resolves, as native routines that threads share row by row."""
