"""Generates the decoding of ASTC's LDR profile, one texel for each lane. Only the numbers that it needs are read.

Each lane's block may be in another mode, so modes are data. Any bits are safe: they only ever index tables, which
`bitfields.entry` bounds.
"""
