"""One module a command, each with a click command named `command`.

`sojourn --help` imports them all, so they import NumPy and the rest of sojourn inside their functions.
"""
