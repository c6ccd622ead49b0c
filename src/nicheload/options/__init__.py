"""The commands and their options, each declared once.

The terminal's flags, the Python functions' arguments and the words of a run record all follow from these declarations.
Nothing here imports anything heavy, so that --help is quick.
"""
