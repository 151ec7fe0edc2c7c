"""Prints results for people and for programs. Users' text stays text, and long tables stay quick."""

import sys
from collections.abc import Sequence

import msgspec

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(0x20), *range(0x7F, 0xA0))}


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [[cell.translate(_CONTROLS) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_json(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value), indent=2) + b"\n")
    sys.stdout.buffer.flush()
