"""The motion of tracks. A tracer rides on one until it ends, and then goes on with the fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import in_pieces, side_by_side
from etec._base.errors import InputError
from etec._base.findings import Finding, codes_of, rules
from etec._base.wording import listed, round_within
from etec._maps.spectrum.motions import FEWEST_STEPS, Motion, Swarm, by_midpoints
from etec._tracks.outflow import tracks_leave
from etec._tracks.sphere.surface import OF_DEPTH
from etec._tracks.tracks import Tracks
from etec.flows._fitting.links import Links, lengths_of
from etec.flows._fitting.texture import spread_over

STRIDE = 0.3  # spacings of relative motion in a step; frames that are closer add only noise
SPANNING = 0.8  # of the tracks must last a step
GLANCES, SAMPLED, WORTH_A_THREAD = 16, 100, 200


def _stride_for(data: Tracks) -> int:
    stride = float(len(data.times) // FEWEST_STEPS)
    for step in spread_over(len(data.times) - 1, GLANCES)[::3] if stride > 1 else ():
        links = Links(pair := data.subset(slice(step, step + 2)))
        _, before, moves = links.of(0)
        if fitted := links.fitted(before, moves):
            spreads = fitted.predictions(np.arange(0, len(moves), 1 + len(moves) // SAMPLED))[:, -1]
            ending = 1 - len(moves) / len(pair.frame(0)[0])
            motion = np.quantile(np.nan_to_num(spreads), 0.75) / fitted.spacing
            stride = min(stride, STRIDE / (motion + 1e-9), (1 - SPANNING) / (ending + 1e-9))
    return max(int(stride), 1)


def _of_leaps(data: Tracks) -> list[Finding]:
    """A jump may have any length, but one across a seam spans nearly the whole domain."""
    steps = spread_over(len(data.times) - 1, GLANCES)
    seen = [Links(data.subset(slice(k, k + 2))).of(0)[1:] for k in steps]
    places, moves = map(np.concatenate, zip(*seen, strict=True))
    if data.sphere or not len(places):
        return []
    sides, rule = np.ptp(places, axis=0), rules.leaps
    long, leaps = ((np.abs(moves) > share * sides).sum(axis=0) for share in (0.5, rule.share))
    if not (wraps := (leaps >= rule.least) & (2 * leaps > long)).any():
        return []
    periods = [
        round_within(side, side * (1 + 10 / (len(seen[0][0]) + 1))) for side in sides.tolist()
    ]
    known = [*(np.diag(data.box.periods) if data.box else (0, 0)), Links(data).z_period]
    box = [
        side if is_on else own or None
        for side, is_on, own in zip(periods, wraps, known, strict=False)
    ]
    remedy = {"box": box} | ({"wrapped": True} if data.box and not data.box.wrapped else {})
    return [rule(axes=listed(["xyz"[k] for k in np.flatnonzero(wraps)]), remedy=remedy)]


class Riding(Motion):
    versions = 3

    def __init__(self, data: Tracks) -> None:
        data.require_enough()
        self._whole, self._stride = data, _stride_for(data)
        self._data = data.subset(slice(None, None, self._stride)) if self._stride > 1 else data
        self._links, self.ids = Links(self._data), data.ids
        self.times, self.plane, self.time_unit = self._data.times, data.plane, data.time_unit
        self.width = self._links.of(0)[1].shape[1]
        self.dims = 2 if data.sphere else self.width
        self.coarsening = 4 ** (1 / self.dims)
        self.most = max(len(tracks) for tracks, _ in data.glances(GLANCES))
        if self.most < (fewest := 4 * self._links.fewest(self.width)):
            raise InputError(
                f"too few tracks to fit the flow's gradients: at least {fewest} are needed at one "
                f"time, and there are about {self.most}"
            )
        self._is_in_quarter = np.random.default_rng(0).permutation(len(data.ids)) % 4 == 0

    @cached_property
    def _has_walls(self) -> bool:
        return self.width == 2 and not tracks_leave(self._whole)

    def seeded(self, step: int, count: int, taken: Array, rng: Any) -> tuple[Array, Array | int]:
        tracks, before, _ = self._links.of(step)
        rows = rng.choice(len(tracks), min(len(tracks), count + np.sum(taken >= 0)), replace=False)
        rows = rows[~np.isin(tracks[rows], taken)][:count]
        return before[rows], tracks[rows]

    def moved(self, step: int, swarm: Swarm) -> tuple[Array, Array]:
        links, (tracks, before, moves) = self._links, self._links.of(step)
        duration, middles = self.times[step + 1] - self.times[step], before + moves / 2
        rows = tracks.searchsorted(swarm.tracks)
        swarm.tracks[np.append(tracks, -1)[rows] != swarm.tracks] = -1
        rides = np.flatnonzero(swarm.tracks >= 0)
        guesses = swarm.places + swarm.paces * duration / 2
        guesses[rides] = middles[rows[rides]]
        home, quarter = links.home(guesses), self._is_in_quarter[tracks]
        chosen = (middles, moves), (middles[quarter], moves[quarter])
        fits = side_by_side(lambda pair: links.fitted(*pair), chosen, 10 * len(tracks))
        found = np.full((2, *home.shape), np.nan)
        slopes = np.full((*found.shape, self.width), np.nan)

        def fit(part: slice) -> None:
            for k, fitted in enumerate(fits):
                if fitted:
                    found[k, part] = fitted.twin().displacements(home[part], slopes[k, part])

        in_pieces(fit, len(home), WORTH_A_THREAD)
        if self.plane.sphere:  # a step along it also turns the plane that touches it
            turns = found[..., None] * (home / lengths_of(home)[:, None] ** 2)[:, None]
            slopes += turns - turns.swapaxes(2, 3)
        ends, maps = by_midpoints(swarm.places, guesses, found[0], *slopes)
        ends[rides] = (before + moves)[rows[rides]] if len(rides) else 0
        if sphere := self.plane.sphere:
            ends *= sphere.diameter / 2 / lengths_of(ends)[:, None]
        strayed = np.flatnonzero(np.isnan(ends[:, 0]) & ~np.isnan(guesses[:, 0]))
        if len(strayed) and len(tracks) and self._has_walls:  # or only the calm would grow old
            for row in strayed.tolist():
                k = lengths_of(links.home(middles - guesses[row])).argmin()
                swarm.tracks[row], guesses[row], ends[row] = (
                    tracks[k],
                    middles[k],
                    before[k] + moves[k],
                )
            maps[:, strayed] = np.eye(2)
        swarm.paces[:] = 2 * (ends - guesses) / duration
        return ends, maps

    def shown(self, places: Array) -> Array:
        if sphere := self.plane.sphere:
            return self.plane.shown(sphere.mapped(places))
        return self.plane.shown(places)

    def findings(self) -> list[Finding]:
        hidden = ["may_be_wrapped", *(OF_DEPTH if self.dims == 3 else ())]
        found = [each for each in self._data.findings if each.code not in hidden]
        if self._data.provenance.depth and not codes_of(found) & {"ignored_z"}:
            found.append(rules.ignored_z(what="z, in which the tracks make one thin layer"))
        if self.dims == 3:
            found.append(rules.note("reading", "Took z as the third coordinate."))
        misfit = self._links.misfit_quantiles(0, len(self.times) - 1)[0]
        note = f"The other tracks predict each to within {misfit:.1%} of their relative motion."
        note += f" Used one frame in {self._stride}, as the rest add only noise." * (
            self._stride > 1
        )
        found += [*_of_leaps(self._whole), rules.note("tracers", note)]
        return found + [rules.unresolved(misfit=misfit)] * (misfit > rules.no_smooth_flow.misfit)
