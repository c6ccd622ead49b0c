"""What an ecologist may edit without Python: tables, methods, variables and the starter."""

from pathlib import Path

FOLDER = Path(__file__).parent
