"""The one judge. Every result's findings are made here, by the rules of `_base/findings`.

`examine` finds what is wrong with tracks, and measures the harm. `assess` adds what depends on the
result: its fit window, and its growth. So a fault gives the same finding whatever is asked of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from etec._band.controls import controlled, needs_controls
from etec._band.fitting import Fitted
from etec._band.reruns import Rerun
from etec._band.sensitivity import SensitivityTest, can_rerun
from etec._base.arrays import Array
from etec._base.errors import warn
from etec._base.findings import NOTE, UNRELIABLE, Finding, Remedy, first_serious, offering, rules
from etec._base.units import Units
from etec._results.diagnose import Collisions, of_collisions, of_pauses
from etec._results.fit import Window
from etec._tracks.faults.diagnosis import Diagnosis, diagnose, is_cleanable
from etec._tracks.faults.findings import Sightings
from etec._tracks.names import Names
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared


def examine(
    diagnosis: Diagnosis,
    fit: Fitted | None,
    names: Names,
    of: Prepared | None,
    crossings: float = 0,
) -> list[Finding]:
    """`fit` is of a band on the tracks, which are `of` a source if they can be read again. Without
    one, `crossings` stands in for its count."""
    found, test, most = diagnosis.findings, None, rules.long_steps.crossings
    if fit:
        found = diagnosis.given_band(lambda: _strands(fit, names))
        crossings = 0 if fit.segment.loss else fit.crossings
        # In an open view most gaps are time out of sight, which no line should bridge.
        has_gaps = fit.has_gaps and not (fit.webs or fit.outflow)
        is_suspect = has_gaps or crossings > most or any(map(is_cleanable, found))
        if is_suspect and (test := SensitivityTest.of(of, fit)):
            found = test.errors(found)
            found = found + (test.gaps() if has_gaps and not first_serious(found) else [])
    is_faulty = first_serious(found) is not None
    if crossings > most and not (diagnosis.explains_events and is_faulty):
        steps = rules.long_steps(crossings=crossings)
        found = [*found, test.steps(steps) if test and not is_faulty else steps]
    return controlled(of, fit, found) if of and fit else found


def _strands(fit: Fitted, names: Names) -> tuple[Array, Array]:
    band = fit.segment.band(names)
    ends = band.edges if names.tracks is None else names.tracks[band.edges]
    return ends, np.exp(band.log_weights - band.log_weights.max(initial=0))


def assess(
    examined: Iterable[Finding],
    times: Array,
    units: Units,
    accepts: Callable[[Remedy], bool],
    *,
    collisions: Collisions | None = None,
    window: Window | None = None,
    of_rate: Iterable[Finding] = (),
    what: str = "entropy",
    warns: bool = True,
) -> list[Finding]:
    """All of a result's findings, with the remedies that its call `accepts`, and a Python warning
    of those that lie with the data. Anything but an entropy uses the whole record, and shows
    single tracks."""
    found = [*examined, *of_pauses(times, window, what == "entropy")]
    if what in ("list of eddies", "FTLE"):  # which a steady flow has too
        found = [each for each in found if each.code != "steady"]
    excused = [each for each in found if each.severity == NOTE and rules.TABLE[each.code].remedy]
    if what != "entropy" and excused:
        local = rules.local_errors(errors=excused[0]._cause)
        found.append(local if excused[0].remedy else rules.uncleanable(local))
    found = [rules.in_units(each, units) for each in found]
    # Any small example has long steps, so those are left to the verdict.
    serious = [f.message for f in found if f.severity == UNRELIABLE and f.code != "long_steps"]
    if warns and serious:
        warn(f"The {what} is not reliable. {' '.join(serious)}")
    found += [rules.in_units(each, units) for each in (*of_collisions(collisions), *of_rate)]
    return offering(found, accepts)


def examine_tracks(
    prepared: Prepared, data: Tracks, seen: Sightings | None = None, crossings: float = math.inf
) -> tuple[Diagnosis, Fitted | None]:
    """For a result with no band of its own, one is stretched, to show what only a band can; but
    not if an estimate of the `crossings` and the search both suspect nothing."""
    diagnosis, fit = diagnose(data, seen, len(data.ids) if seen else None), None
    source, is_faulty = prepared.using(data), any(map(is_cleanable, diagnosis.findings))
    is_suspect = len(diagnosis.close) or is_faulty or 2 * crossings > rules.long_steps.crossings
    if can_rerun(data) and (is_suspect or needs_controls(source)):
        fit = Rerun().fit(data)
    crossings = 0 if math.isinf(crossings) else crossings
    found = examine(diagnosis, fit, Names(data.ids), source, crossings)
    return replace(diagnosis, findings=found), fit


def assess_tracks(
    prepared: Prepared, data: Tracks, what: str, *own: Finding, met: Collisions | None = None
) -> list[Finding]:
    """With the result's `own` findings, and any collisions that it saw."""
    diagnosis, fit = examine_tracks(prepared, data)
    examined, met = [*diagnosis.findings, *own], fit.collisions if fit else met
    return assess(examined, data.times, data.units, prepared.accepts, collisions=met, what=what)
