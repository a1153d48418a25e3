"""Finds the sphere on which tracks in space lie, and puts them on its map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import in_pieces
from etec._base.errors import InputError
from etec._base.findings import Finding, rules
from etec._tracks.frames import Block, DenseFrames, RaggedFrames
from etec._tracks.projections import Sphere
from etec._tracks.sphere.rotations import mapped_about
from etec._tracks.tracks import Tracks

SAMPLED = 300  # tracks in a frame, which give its centre
ALONE = 12  # points in a frame show a sphere by themselves; any four fit one
OF_DEPTH = ("ignored_z", "moves_in_z", "layers")


def _sampled(solid: Tracks) -> Tracks:
    stride = 1 + solid.frames.rows // (SAMPLED * len(solid.times))
    return solid.subset(tracks=np.arange(0, len(solid.ids), stride)) if stride > 1 else solid


def _known(xyz: Array) -> Array:
    return np.asarray(xyz[np.isfinite(xyz).all(axis=1)])


def _equations(block: Block) -> tuple[Array, Array, Array]:
    """For each frame, S and b of the least-squares equations S c = b for the centre, and the
    number of points. The radius is left free."""
    xyz = block.xy[block.starts[0] : block.starts[-1]]
    frame = np.repeat(np.arange(len(block)), np.diff(block.starts))[np.isfinite(xyz).all(axis=1)]
    counts, parts = np.bincount(frame, minlength=len(block)), _known(xyz).T.copy()

    def sums(values: Array) -> Array:
        return np.stack([np.bincount(frame, each, len(block)) for each in values], axis=-1)

    means = sums(parts) / counts.clip(1)[:, None]
    parts -= means[frame].T
    scatter = np.stack([sums(parts * each) for each in parts], axis=1)
    pulls = sums(parts * (parts * parts).sum(axis=0)) / 2
    return scatter, pulls + np.einsum("fij,fj->fi", scatter, means), counts


def _centres(solid: Tracks) -> Array:
    """Each is also drawn to those of the frames beside it, as hard as one track would draw it.
    That settles a frame whose few points lie in one plane."""
    from scipy.linalg import solveh_banded

    found = zip(*(_equations(block) for _, block in _sampled(solid).blocks()), strict=True)
    scatter, pulls, counts = map(np.concatenate, found)
    total = scatter.sum(axis=0)
    if not (np.isfinite(total).all() and np.linalg.cond(total) < 1e12):
        raise InputError("the tracks lie in one plane, so they fit no sphere; leave out sphere=")
    stiffness, bands = np.trace(total) / counts.sum(), np.zeros((4, len(counts), 3))
    for k in range(3):
        bands[k, :, : 3 - k] = np.diagonal(scatter, k, 1, 2)
    bands[0, 1:] += stiffness
    bands[0, :-1] += stiffness
    bands[3] = -stiffness
    bands = bands.reshape(4, -1)[: 3 * len(counts)]
    return np.asarray(solveh_banded(bands, pulls.ravel(), lower=True).reshape(-1, 3))


@np.errstate(all="ignore")
def _is_plainly_round(solid: Tracks) -> bool:
    rule, seen = rules.on_sphere, [_known(xyz) for _, xyz in solid.glances(5)]
    if max(map(len, seen)) < ALONE:
        seen = [np.vstack([_known(xyz) for _, xyz in solid.glances(64)])]
    for xyz in (each[:: 1 + len(each) // 2000] for each in seen if len(each) >= ALONE):
        (scatter,), (pull,), _ = _equations(Block(xyz, None, np.array([0, len(xyz)])))
        if not (np.isfinite(pull).all() and np.linalg.cond(scatter) < 1e6):
            return False
        radii = np.linalg.norm(arms := xyz - np.linalg.solve(scatter, pull), axis=1)
        directions = arms / radii[:, None]
        if not (
            np.quantile(np.abs(radii / np.median(radii) - 1), 0.9) < rule.roundness
            and np.linalg.eigvalsh(np.cov(directions.T))[0] > rule.bulge**2
            and len(np.unique(np.rint(3 * directions), axis=0)) >= ALONE / 2 + 2
        ):
            return False
    return max(map(len, seen)) >= ALONE


@np.errstate(all="ignore")
def _of_the_surface(arms: list[Array]) -> tuple[float, list[Finding]]:
    """The usual radius, from some frames' positions about their centres."""
    radii, slopes = [np.linalg.norm(xyz, axis=1) for xyz in arms], [np.zeros(0)]
    for xyz, own in zip(arms, radii, strict=True):
        if len(xyz) >= ALONE:
            rows, directions = np.arange(0, len(xyz), 1 + len(xyz) // 30), xyz / own[:, None]
            cosines = np.einsum("ik,kj->ij", directions[rows], directions.T.copy())
            cosines[np.arange(len(rows)), rows] = -1
            apart = np.sqrt(np.maximum(2 - 2 * cosines.max(axis=1), 1e-12))
            slopes.append(np.abs(np.log(own[cosines.argmax(axis=1)] / own[rows])) / apart)
    low, radius, high = np.quantile(np.concatenate(radii), (0.05, 0.5, 0.95)).tolist()
    slope = float(np.quantile(np.concatenate(slopes).tolist() or 0, 0.75))
    is_uneven = high - low > 2 * rules.on_sphere.roundness * radius
    found = [rules.on_sphere("uneven" if is_uneven else "", radius=radius, low=low, high=high)]
    return radius, found + [rules.not_a_surface(slope=slope)] * (slope > rules.not_a_surface.slope)


def on_its_sphere(data: Tracks, wanted: bool | None, known: Sphere | None = None) -> Tracks:
    """If that is `wanted`; or, for None, if the tracks plainly lie on one. A sphere that is
    `known` has its centre at the origin."""
    if wanted is False or data.sphere or not (wanted or data.provenance.depth):
        return data
    if not (depth := data.provenance.depth):
        raise InputError(
            "sphere=True (--sphere) needs x, y and z, or longitude and latitude; and these tracks "
            "have no z that varies. If x and y are degrees, add lonlat=True (--lonlat)"
        )
    solid = Tracks(depth.frames, data.times, data.ids)
    if not (len(data.times) and (wanted or _is_plainly_round(solid))):
        return data
    centres = np.zeros((len(data.times), 3)) if known else _centres(solid)
    glances = np.unique(np.linspace(0, len(data.times) - 1, 5, dtype=int)).tolist()
    arms = [_known(solid.frames.block(k, k + 1).frame(0)[0]) - centres[k] for k in glances]
    radius, found = _of_the_surface(arms if any(map(len, arms)) else [np.ones((1, 3))])
    sphere = known or Sphere(0, 90, 2 * radius)
    xy, done, frame = np.empty((solid.frames.rows, 2)), 0, 0
    for _, block in solid.blocks():
        _map(block, centres[frame:][: len(block)], sphere, xy[done:])
        done, frame = done + block.starts[-1] - block.starts[0], frame + len(block)
    if isinstance(frames := solid.frames, RaggedFrames):
        frames = replace(frames, whole=replace(frames.whole, xy=xy))
    else:
        frames = DenseFrames(xy.reshape(len(data.times), -1, 2), range(len(data.times)))
    kept = (each for each in data.findings if each.code not in OF_DEPTH)
    placed = replace(data, frames=frames, box=None, findings=(*kept, *found))
    return placed.knowing(projection=sphere, depth=None)


def _map(block: Block, centres: Array, sphere: Sphere, out: Array) -> None:
    def work(frames: slice) -> None:
        starts = block.starts[frames.start : frames.stop + 1]
        rows = slice(*(starts[[0, -1]] - block.starts[0]))
        mapped_about(block.xy, starts, centres[frames], sphere.diameter, out[rows])

    in_pieces(work, len(block), 1 + 2**16 * len(block) // max(len(block.xy), 1))
