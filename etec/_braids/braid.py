"""A braid, from a word or from tracks. docs/braids.md gives the conventions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from etec._band.judge import assess_tracks
from etec._base.arrays import Array
from etec._base.dates import Epoch, span_values
from etec._base.errors import InputError, count_of, some_of, warn
from etec._base.findings import UNRELIABLE, Finding, as_fields, offering, rules
from etec._base.options.syntax import with_options
from etec._base.wording import per
from etec._braids import words
from etec._braids.loops import Loops, entropy_of
from etec._braids.strands import Strands, Tally
from etec._record.lasting import lasting
from etec._results.diagnose import Collisions, describe_collision, warn_of_collision
from etec._results.printed import Printed, Rows
from etec._tracks.export import Column, Columns, time_columns
from etec._tracks.names import require_all_in_range
from etec._tracks.plane import Plane
from etec._tracks.sphere.turning import in_the_plane
from etec._tracks.tracks import Tracks
from etec._tracks.validate import whole
from etec.flows._prepare import prepare

KEPT_LETTERS, MOST_LETTERS = 10**6, 10**8  # of 12 bytes each, with their times
MOST_STRANDS = 10**7
SHOWN_LETTERS = 24
PATIENCE, MOST_SLID = 60, 2 * 10**8  # rounds that shorten nothing, and letters in all rounds


class Braid(Printed):
    """A braid on a line of strands. Its length is the number of letters.

    Parameters
    ----------
    word : iterable of int
        Letter i swaps the strands in places i and i + 1, counted from 1, clockwise: the left one
        passes at the larger y. Letter -i swaps them counterclockwise.
    strands : int, optional
        How many there are. By default as many as the word needs.

    Attributes
    ----------
    ids : array
        The name of each strand, from left to right at the start: its track's id, or else 1, 2, ...
    findings : list of Finding
        What was found in the data, and done to them. `reliable`, `warnings` and `notes` follow from
        these.

    Examples
    --------
    >>> import etec
    >>> print(round(etec.Braid([1, -2]).entropy, 4))
    0.9624
    """

    def __init__(self, word: Iterable[int], strands: int | None = None) -> None:
        letters = _as_word(word)
        needed = int(np.abs(letters).max(initial=0)) + 1
        self.strands = needed if strands is None else whole(strands, "strands", needed)
        if self.strands > MOST_STRANDS:
            raise InputError(f"a braid may have {MOST_STRANDS:,} strands, not {self.strands:,}")
        self.ids: Array = np.arange(1, self.strands + 1)
        self.time_unit: str | None = None
        self.findings: list[Finding] = []
        self._held: tuple[Array, Array | None] | None = letters, None
        self._source: tuple[Tracks, float] | None = None
        self._epoch: Epoch | None = None

    @cached_property
    def _tally(self) -> Tally:
        tally = Tally(Loops(self.strands))
        tally.add(self.word, self.times)
        return tally

    def _letters(self) -> tuple[Array, Array | None]:
        if self._held is None:
            assert self._source is not None
            if len(self) > MOST_LETTERS:
                raise InputError(
                    f"the word has {len(self):,} letters, and the limit is {MOST_LETTERS:,}; the "
                    "FTBE needs no word, and a subbraid or a shorter span has a shorter one"
                )
            word, times, done = np.zeros(len(self), np.int32), np.zeros(len(self)), 0
            again = Tally(Loops(self.strands))
            for letters, moments in Strands(*self._source).batches():
                again.add(letters, moments)
                if again.length <= len(self):
                    word[done : again.length], times[done : again.length] = letters, moments
                done = again.length
            if (done, again.loops.coordinates()) != (len(self), self._tally.loops.coordinates()):
                raise InputError("the tracks have been changed since their braid was found")
            self._held = word, times
        self._held[0].flags.writeable = False
        return self._held

    @property
    def word(self) -> Array:
        """Signed letters from 1, in order of time. A long word is made only when it is wanted."""
        return self._letters()[0]

    @property
    def times(self) -> Array | None:
        """Of each letter; None if the braid is not one of tracks."""
        return self._letters()[1]

    @property
    def writhe(self) -> int:
        """The positive letters, less the negative ones."""
        return self._tally.writhe

    @property
    def complexity(self) -> float:
        """The natural logarithm of how much the braid stretches the loops of the fundamental
        group, by their crossings of the axis."""
        if self.strands < 2:
            return 0.0
        return math.log(self._tally.loops.size()) - math.log(self.strands - 1)

    @property
    def ftbe(self) -> float:
        """The finite-time braiding exponent: the complexity, over the time from the first crossing
        to the last. NaN if there is no such time."""
        first, last = self._tally.span or (0, 0)
        return self.complexity / (last - first) if last > first else math.nan

    @cached_property
    def entropy(self) -> float:
        """The topological entropy of the braid repeated, per repeat. It warns if that has not
        converged."""
        rate, repeats = entropy_of(self.word, self.strands)
        if repeats is not None:
            finding = rules.not_converged(repeats=repeats, rate=rate)
            vars(self).update(as_fields([*self.findings, finding]))
            warn(finding.message)
        return rate

    def _like(self, word: Array, times: Array | None, ids: Array) -> Braid:
        other = Braid([], len(ids))
        other.ids, other._held, other._epoch = ids, (word, times), self._epoch
        other.time_unit, other.findings = self.time_unit, self._inherited()
        return other

    def subbraid(self, ids: Iterable[Any]) -> Braid:
        """Leaves out all but some of the strands.

        Parameters
        ----------
        ids : iterable
            The strands to keep.

        Returns
        -------
        Braid
            The braid of these alone.
        """
        known, wanted = {name: k for k, name in enumerate(self.ids.tolist())}, list(ids)
        if unknown := [name for name in wanted if name not in known] if wanted else ["nothing"]:
            raise InputError(f"no strand is {unknown[0]!r}; the ids are {some_of(list(known))}")
        is_kept = np.zeros(self.strands, bool)
        is_kept[[known[name] for name in wanted]] = True
        if self._held is None and self._source is not None:
            data, angle = self._source
            tracks = np.flatnonzero(np.isin(data.ids, self.ids[is_kept]))
            other = braid_of(data.subset(tracks=tracks), angle)[0]
            other.findings = self._inherited()
            return other
        letters, times = words.among(self.word, is_kept), self.times
        times = None if times is None else times[letters != 0]
        return self._like(letters[letters != 0], times, self.ids[is_kept])

    def _inherited(self) -> list[Finding]:
        return [replace(f, remedy=None) for f in self.findings if f.severity == UNRELIABLE]

    def reduced(self) -> Braid:
        """Shortens the word, where letters cancel.

        Returns
        -------
        Braid
            An equal braid, without times. Its word is no longer, but need not be the shortest.
        """
        word, failures, work = words.cancelled(self.word, self.strands), 0, 0
        while len(word) and failures < PATIENCE and work < MOST_SLID:
            shorter = words.cancelled(words.slid(word, self.strands, work), self.strands)
            failures = failures + 1 if len(shorter) == len(word) else 0
            word, work = shorter, work + len(word)
        return self._like(word, None, self.ids)

    def __len__(self) -> int:
        return self._tally.length if self._held is None else len(self._held[0])

    def __iter__(self) -> Iterator[int]:
        yield from self.word.tolist()

    def __eq__(self, other: object) -> bool:
        """As braids: by what they do to loops, whatever their words and ids."""
        if not isinstance(other, Braid):
            return NotImplemented
        return self._tally.loops.coordinates() == other._tally.loops.coordinates()

    def __hash__(self) -> int:
        return hash(self._tally.loops.coordinates())

    def _columns(self) -> Columns:
        columns = {"crossing": Column(np.arange(len(self)), "crossing")}
        columns["letter"] = Column(self.word, "signed letter")
        if self.times is None:
            return columns
        return columns | time_columns(self.times, self.time_unit, Plane(epoch=self._epoch))

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            The braid's measures, the verdict and the findings, but not its word.
        """
        summary = {
            name: getattr(self, name) for name in ("strands", "writhe", "complexity", "ftbe")
        }
        if self._source:
            data, summary["angle"] = self._source
            summary |= span_values(data.times[0], data.times[-1], data.plane.epoch)
        return {"letters": len(self), **summary, "time_unit": self.time_unit, **self._judgement()}

    def _size(self) -> str:
        size = f"{count_of(len(self), 'letter')} on {count_of(self.strands, 'strand')}"
        return f"{size}; writhe {self.writhe}, complexity {self.complexity:.6g}"

    def _opening(self, in_command: bool) -> list[str]:
        if not (self._source or self.times is not None):
            return [f"Braid: {self._size()}"]
        rate = "none (it takes crossings at two times)"
        if not math.isnan(self.ftbe):
            rate = f"{self.ftbe:.6g} {per(self.time_unit)}, from the first crossing to the last"
        lines = [f"Finite-time braiding exponent (FTBE): {rate}", self._verdict()]
        if self._source:
            data, angle = self._source
            span = data.plane.span_text(data.times[0], data.times[-1])
            lines.append(f"Used {span}, projected at an angle of {angle:g}.")
        return lines

    def _table(self) -> Rows:
        rows = [("braid", self._size())] * bool(self._source or self.times is not None)
        if self._held and len(self):
            start = " ".join(map(str, self.word[:SHOWN_LETTERS].tolist()))
            rows.append(("word", start + " ..." * (len(self) > SHOWN_LETTERS)))
        return rows


def first_letters(found: Braid, count: int) -> Array:
    """Without making the whole of a long word."""
    if found._held is not None or found._source is None:
        return found.word[:count]
    letters, batches = np.empty(0, np.int32), Strands(*found._source).batches()
    while len(letters) < min(count, len(found)):
        letters = np.append(letters, next(batches)[0])
    return letters[:count]


def _as_word(word: Any) -> Array:
    try:
        letters = np.array(word if isinstance(word, np.ndarray) else list(word)).squeeze()
    except (TypeError, ValueError):
        letters = np.array("")
    if letters.ndim > 1 or letters.dtype.kind not in "iuf" or not _are_letters(letters):
        raise InputError(f"a braid word is a list of non-zero integers, not {repr(word)[:80]}")
    return letters.astype(np.int32).ravel()


def _are_letters(values: Array) -> bool:
    sizes = np.abs(values.astype(float))
    return bool(((sizes == np.floor(sizes)) & (sizes > 0) & (sizes < 2**31 - 1)).all())


def braid_of(data: Tracks, angle: float, progress: bool = False) -> tuple[Braid, Collisions | None]:
    """Of complete tracks, with no findings yet."""
    strands, found = Strands(data, angle), Braid([], len(data.ids))
    tally, kept = Tally(Loops(len(data.ids))), [(np.empty(0, np.int32), np.empty(0))]
    for letters, times in strands.batches(progress):
        tally.add(letters, times)
        kept.append((letters.copy(), times.copy()))
        if tally.length > KEPT_LETTERS:
            kept.clear()
    found._held = None
    if kept:
        word, times = map(np.concatenate, zip(*kept, strict=True))
        found._held = word, times
    found._tally, found._source, found.ids = tally, (data, angle), strands.ids
    found.time_unit, found._epoch = data.time_unit, data.provenance.epoch
    if not strands.sweep.collisions:
        return found, None
    *pair, time = strands.sweep.first_collision
    warn_of_collision(collision := describe_collision(data.ids[pair].tolist(), time))
    return found, Collisions(collision, strands.sweep.collisions, len(data.ids))


def tracks_of(found: Braid) -> Tracks:
    assert found._source is not None
    return found._source[0]


def as_angle(angle: Any) -> float:
    if not (isinstance(angle, (int, float, np.number)) and math.isfinite(angle)):
        raise InputError(f"angle must be a number of radians, not {angle!r}")
    return float(angle)


@with_options
def braid(
    positions: Any,
    times: Any = None,
    *,
    angle: float = 0,
    progress: bool = False,
    **reading: Any,
) -> Braid:
    """Gives the braid of tracks in the plane, exactly, in braidlab's conventions.

    The points are projected on a line, and each time that two swap places on it is one letter of
    the braid's word. Of tracks that start and end, those that last the span are used.

    Parameters
    ----------
    angle : float, default 0
        The direction of that line, in radians from the x axis.

    Returns
    -------
    Braid
        The word, and the time of each letter.

    Examples
    --------
    >>> import etec
    >>> rods = etec.flows.Rods([1, -2]).trajectories(2)
    >>> etec.braid(rods).word.tolist()
    [1, -2, 1, -2]
    """
    angle, prepared = as_angle(angle), prepare(positions, times, **reading)
    if prepared.data.box:
        raise InputError(
            "a braid needs tracks in the plane, and these are in a periodic box; etec.run "
            "measures their entropy"
        )
    data = lasting(prepared.held(progress), 2)
    if len(data.ids) < 2 or len(data.times) < 2:
        raise InputError(
            f"a braid needs 2 tracks that last 2 frames, and there are "
            f"{count_of(len(data.ids), 'track')} and {count_of(len(data.times), 'frame')}"
        )
    require_all_in_range(data)
    found, met = braid_of(in_the_plane(data), angle, progress)
    findings = assess_tracks(
        prepared, data, "braid", *[rules.flattened()] * bool(data.sphere), met=met
    )
    found.findings = offering(findings, lambda remedy: "box" not in remedy)
    return found
