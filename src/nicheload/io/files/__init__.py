"""Safe access to files, whatever they hold."""
