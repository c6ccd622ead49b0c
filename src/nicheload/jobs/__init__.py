"""What each command does, once.

Python collects a job's results, the terminal streams them, and the workbench keeps them.
"""
