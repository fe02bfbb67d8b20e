"""The `relopt` command."""

from relopt.cli.app import main

__all__ = ["main"]
