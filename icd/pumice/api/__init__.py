"""Entry points, one module a chapter of the specification. Each module is imported when first called."""
