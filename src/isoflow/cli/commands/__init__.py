"""The commands that users type, one a module."""
