"""The one layer through which every table comes in and goes out."""
