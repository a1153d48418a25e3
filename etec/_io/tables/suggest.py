"""Options that name columns of the table at hand."""

from __future__ import annotations

from etec._base.errors import InputError
from etec._base.options.shell import quoted
from etec._io.parsing.names import find_column
from etec._io.tables.table import Table


def options_for(table: Table, columns: dict[str, int]) -> str:
    """As the library and the command spell them."""

    def word(column: int) -> str | int:
        name = table.names[column]
        fits = isinstance(name, str) and name[:1] not in "-" and name.isprintable()
        return name if fits and find_column(name, table.names) == column else column

    words = {role: word(column) for role, column in columns.items()}
    keywords = ", ".join(f"{role}={value!r}" for role, value in words.items())
    flags = " ".join(f"--{role} {quoted(str(value))}" for role, value in words.items())
    return f"{keywords} ({flags})"


def ambiguous(table: Table, role: str, columns: list[int], **along: list[int]) -> InputError:
    """`along` are columns of other roles that go with each choice."""
    ways = (
        options_for(table, {role: column} | {r: ks[k] for r, ks in along.items() if k < len(ks)})
        for k, column in enumerate(columns[:3])
    )
    return InputError(
        f"the {role} could be any of the columns {table.listed(columns)}, and they differ; "
        f"choose with {' or '.join(ways)}"
    )
