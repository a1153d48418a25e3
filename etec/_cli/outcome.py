"""What a command hands back to be printed and saved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from etec._base.figures import offscreen
from etec._base.files import replacing
from etec._results.result import Growth
from etec._tracks.export import Tabular

MOVIE_FRAMES = 60


@dataclass
class Outcome:
    """What to print, and then to save."""

    summary: dict[str, Any]
    text: str
    growth: Growth | None = None  # for --series
    savers: dict[str, Callable[[str], None]] = field(default_factory=dict)  # by option
    table: Callable[[], Tabular] | None = None  # for --output


def figure_saver(draw: Callable[[Any], Any]) -> Callable[[str], None]:
    def save(path: str) -> None:
        draw(figure := offscreen())
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=150)

    return save
