"""The command stream: generated code that records commands as bytes, and that runs those bytes on a queue."""
