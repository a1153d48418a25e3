"""From what the search for errors saw to findings, which name the cause and the remedy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import some_of
from etec._base.findings import UNRELIABLE, Finding, codes_of, rules
from etec._kernel.boxes.box import Box
from etec._tracks.faults import duplicate_tracks
from etec._tracks.faults.findings import Sightings, inspected
from etec._tracks.faults.jumps import Jumps, Namer, first_of
from etec._tracks.faults.scales import Scales
from etec._tracks.faults.seams import of_the_box
from etec._tracks.projections import Projection
from etec._tracks.provenance import Provenance
from etec._tracks.tracks import Tracks


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]
    close: Array  # encounters near the end, which the band may yet convict
    name: Namer
    explains_events: bool = False  # so that many collapses do not mean long steps

    def given_band(self, band: Callable[[], tuple[Array, Array]]) -> list[Finding]:
        """`band` gives the two tracks of each edge at the end, and its weight."""
        if not len(self.close) or "jitter" in codes_of(self.findings):
            return self.findings
        guilty, share = duplicate_tracks.carriers(self.close, *band())
        if not len(guilty):
            return self.findings
        others = (finding for finding in self.findings if finding.code != "duplicates")
        return [*others, rules.jitter(share=share, **_named(guilty, self.name))]


def is_cleanable(finding: Finding) -> bool:
    """Whether it is an error that cleaning is for."""
    return finding.severity == UNRELIABLE and "clean" in (rules.TABLE[finding.code].remedy or ())


def diagnose(
    data: Tracks | None,
    found: Sightings | None = None,
    points: float | None = None,
    name: Namer | None = None,
    box: Box | None = None,
) -> Diagnosis:
    """Of tracks. Where they cannot be read again, `data` is None and the rest stands for it."""
    provenance, known = Provenance(), list[Finding]()
    if data is not None:
        found, points = found or inspected(data).findings(), points or _usual_points(data)
        provenance, known, name, box = data.provenance, list(data.findings), data.ids.item, data.box
    assert found and name and points is not None
    scales = Scales.of(found)
    jumps, sizes = Jumps.of(found, scales), {"noise": scales.noise, "nearest": scales.nearest}
    is_noisy = scales.noise_braids and not scales.may_be_motion
    if provenance.virtual:
        own = _of_throws(found, jumps, points, scales, name)
        own = own or [rules.tracers_shaken(**sizes)] * is_noisy
        return Diagnosis(known + own, found.encounters[:0], name)
    own = of_the_box(jumps, found.complete, name, box)
    if len(found.jumps) and "box_misfit" not in codes_of(own):
        errors = jumps.without_halts(data.space if data else box).without_starts(data)
        if provenance.is_simulated:
            errors = errors.shared_by(rules.jumps.together * points)
        own += _of_jumps(errors, found.complete, name, provenance.projection)
    if len(strides := found.strides):
        count = {"count": int(strides["size"][0])}  # only the first is kept
        own.append(rules.half_period(**first_of(strides, name) | count))
    explains_events = bool(own) or is_noisy
    if scales.noise_braids:
        own.append(rules.noise(**sizes) if is_noisy else rules.erratic(**sizes))
    if len(clusters := duplicate_tracks.clusters(found, points)):
        own.append(rules.jitter(share=0, **_named(clusters, name)))
    elif not scales.noise_braids and len(duplicates := duplicate_tracks.duplicates(found, data)):
        own.append(rules.duplicates(**_named(duplicates, name)))
    return Diagnosis(known + own, duplicate_tracks.lately_close(found), name, explains_events)


def _usual_points(data: Tracks) -> float:
    glances = np.linspace(0, len(data.times) - 1, 9, dtype=int)
    return float(np.mean([len(data.frame(k)[0]) for k in glances]))


def _of_throws(
    found: Sightings, jumps: Jumps, points: float, scales: Scales, name: Namer
) -> list[Finding]:
    """Tracers have no ids to swap, but a wild vector or track can throw them."""
    thrown = np.sort(np.concatenate([jumps.outward, jumps.mislinks]), order="frame")
    rule = rules.tracers_thrown
    is_often = len(thrown) > rule.share * points * (found.stop - found.start)
    is_far = (thrown["size"] > rule.nearest * scales.nearest).any()
    return [rule(**first_of(thrown, name))] if is_often or is_far else []


def _of_jumps(jumps: Jumps, is_all: bool, name: Namer, plane: Projection | None) -> list[Finding]:
    places = [0 + (np.round(plane(xy[0], xy[1], True), 6) if plane else xy) for xy in jumps.places]
    kinds: list[tuple[Any, Array, int, dict[str, Any]]] = [
        (rules.fill_values, jumps.fill_values, 1, {"places": places}),
        (rules.spikes, jumps.outward, 2, {}),
        (rules.jumps, jumps.mislinks, 1, {}),
    ]
    # The commonest kind leads, since a few of its jumps may pass for another kind.
    kinds.sort(key=lambda kind: -len(kind[1]) * kind[2])
    return [
        rule(all=is_all, **first_of(of, name), **more) for rule, of, _, more in kinds if len(of)
    ]


def _named(encounters: Array, name: Namer) -> dict[str, Any]:
    tracks = duplicate_tracks.tracks_in(encounters)
    shown = [name(track) for track in tracks[: duplicate_tracks.MOST_CARRIERS].tolist()]
    listed = some_of([*shown, *tracks[len(shown) :]], duplicate_tracks.MOST_CARRIERS)
    return {"count": len(tracks), "tracks": listed, "time": encounters["time"].min()}
