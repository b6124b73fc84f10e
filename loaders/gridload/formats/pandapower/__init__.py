"""pandapower nets, live or as JSON.

pandapower's own `from_json` imports the modules that a file names, so it is not used.
"""
