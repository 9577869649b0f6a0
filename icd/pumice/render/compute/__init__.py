"""Dispatches, and the workgroups that they run."""
