"""Tessellation, geometry shaders and transform feedback: the stages between the vertex shader and set-up."""
