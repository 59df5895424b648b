"""One module for each subcommand, with a function `register`.

All of them are imported at start-up, so each imports its heavy dependencies inside `run`.
"""
