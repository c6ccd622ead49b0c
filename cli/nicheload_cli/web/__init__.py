"""The workbench: server-rendered pages over the library and the database. It holds no science."""
