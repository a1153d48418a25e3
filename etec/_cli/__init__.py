"""The `etec` command."""

from etec._cli.commands import main

__all__ = ["main"]
