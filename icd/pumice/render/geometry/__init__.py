"""The first phase of a pass: from indices to triangles in the bins of tiles."""
