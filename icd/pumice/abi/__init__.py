"""The C boundary: generated bindings, handles, pNext chains and exceptions.

`vk`, `spv`, `format_table`, `registry` and `errors` are plain data and load no native code.
"""
