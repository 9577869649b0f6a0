"""Image access for shaders: sampling, gathering, fetching, storing and queries."""
