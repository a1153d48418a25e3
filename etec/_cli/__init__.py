"""The `etec` command."""

from etec._cli.entry import main

__all__ = ["main"]
