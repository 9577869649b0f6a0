"""The virtual world: displays, windows, who holds them, and the scenarios that change them. No pixels, no C."""
