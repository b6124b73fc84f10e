"""One module a command, named as the command and its function are."""
