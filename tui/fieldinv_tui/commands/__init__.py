"""One module a command, named as the command is and holding it as `command`.

`fieldinv --help` imports them all, so each imports the science only when it runs.
"""
