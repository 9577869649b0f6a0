"""The second phase of a pass: from binned triangles to texels."""
