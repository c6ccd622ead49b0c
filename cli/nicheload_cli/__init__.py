"""The nicheload commands and the workbench."""
