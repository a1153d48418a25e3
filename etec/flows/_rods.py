"""Rods that follow a braid word."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from etec._base.errors import InputError
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import whole
from etec.flows._flow import from_complex


class Rods:
    """Stirring rods at x = 0, 1, 2, ... that follow a braid word once in each unit of time.

    Parameters
    ----------
    word : iterable of int, or Braid
        Letter i swaps the rods in places i and i + 1, counted from 1, clockwise; -i swaps them
        counterclockwise.
    rods : int, optional
        How many there are. By default as many as the word or the braid needs, and at least three.

    Examples
    --------
    >>> import etec
    >>> print(round(etec.run(etec.flows.Rods([1, -2]).trajectories()).entropy, 2))
    0.96
    """

    def __init__(self, word: Iterable[int], rods: int | None = None) -> None:
        self.word = tuple(word)
        if not self.word or not all(isinstance(i, (int, np.integer)) and i for i in self.word):
            raise InputError(f"a braid word is a list of non-zero integers, not {self.word!r}")
        needed = int(max(abs(letter) for letter in self.word)) + 1
        self.rods = (
            max(getattr(word, "strands", needed), 3)
            if rods is None
            else whole(rods, "rods", needed)
        )

    def trajectories(self, periods: int = 20, steps_per_swap: int = 12) -> Trajectories:
        """Repeats the word, so that the entropy is per word.

        Parameters
        ----------
        periods : int, default 20
            How many times.
        steps_per_swap : int, default 12
            How many frames each letter takes.

        Returns
        -------
        Trajectories
            The paths of the rods.
        """
        steps = whole(steps_per_swap, "steps_per_swap", 2)
        letters = self.word * whole(periods, "periods")
        arc = 0.5 * np.exp(-1j * np.pi * np.arange(1, steps + 1) / steps)
        arc[-1] = -0.5
        z = np.empty((len(letters) * steps + 1, self.rods), complex)
        z[0], rod_at = np.arange(self.rods), list(range(self.rods))
        for k, letter in enumerate(letters):
            place, swing = abs(letter), arc if letter > 0 else arc.conj()
            frames = z[k * steps + 1 : (k + 1) * steps + 1]
            frames[:] = z[k * steps]
            left, right = rod_at[place - 1], rod_at[place]
            frames[:, left], frames[:, right] = place - 0.5 - swing, place - 0.5 + swing
            rod_at[place - 1], rod_at[place] = right, left
        times = np.arange(len(z)) / (steps * len(self.word))
        return Trajectories(from_complex(z), times, time_unit="period")

    def __repr__(self) -> str:
        return f"Rods({list(self.word)}, rods={self.rods})"
