"""The console's pages: plain ES modules, CSS and SVG, served as they are."""

from pathlib import Path

FOLDER = Path(__file__).parent
