"""Daughters become tracks of their own, however the table names them."""

import numpy as np
import pandas as pd
import pytest

import etec
from tests.judged import warned_of


def dividing_cells(noise, offsets):
    """By the end most lineages have divided. Each row knows its cell, and its parent's row."""
    rng, frames = np.random.default_rng(0), []
    xy, lineage, spots = rng.uniform(0, 100, (30, 2)), np.arange(30), np.full(30, -1)
    for frame in range(60):
        own = 1000 * frame + np.arange(len(xy))
        named = {"spot_id": own, "parent_id": spots, "track_id": lineage, "frame": frame}
        frames.append(pd.DataFrame(named | {"x": xy[:, 0], "y": xy[:, 1], "truth": own % 1000}))
        dividing = rng.random(len(xy)) < 0.025
        daughters = xy[dividing] + offsets(rng, dividing.sum())
        xy = np.add(np.vstack([xy, daughters]), (0.5, 0))  # further than sisters are apart
        xy += rng.normal(0, noise, xy.shape)
        lineage, spots = np.append(lineage, lineage[dividing]), np.append(own, own[dividing])
    return pd.concat(frames, ignore_index=True)


@pytest.fixture(scope="module")
def cells():
    """The noise is less than any two cells are apart."""
    return dividing_cells(0.001, lambda rng, count: rng.uniform(0.1, 0.4, (count, 2)))


def paths_of(table, name):
    return sorted(tuple(np.sort(rows.x).round(6)) for _, rows in table.groupby(name))


@pytest.mark.parametrize(
    "written",
    [
        lambda cells: cells[["track_id", "frame", "x", "y"]],
        lambda cells: cells[["track_id", "frame", "x", "y"]].sample(frac=1, random_state=0),
        lambda cells: cells.sort_values(["track_id", "truth"])[["track_id", "frame", "x", "y"]],
        lambda cells: cells[["track_id", "frame", "x", "y"]].rename(
            columns={"track_id": "lineage"}
        ),
        lambda cells: cells[["spot_id", "parent_id", "frame", "x", "y"]],
        lambda cells: cells.drop(columns="truth"),
    ],
    ids=["by frame", "shuffled", "cell by cell", "a lineage", "parents", "parents and lineages"],
)
def test_every_cell_is_a_track(cells, written, tmp_path):
    written(cells).to_csv(path := tmp_path / "spots.csv", index=False)
    data = etec.read(path)
    assert cells.truth.nunique() > 100 and not warned_of(data)
    assert paths_of(data.to_dataframe().dropna(), "id") == paths_of(cells, "truth")


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="sisters within the noise of each other are swapped"
)
@pytest.mark.parametrize(
    "offsets",
    [lambda rng, count: (0.3, 0.2), lambda rng, count: rng.uniform(0.1, 0.4, (count, 2))],
    ids=["born in one place", "born anywhere"],
)
def test_close_sisters_that_share_an_id_keep_their_paths(offsets, tmp_path):
    cells = dividing_cells(0.01, offsets)
    cells[["track_id", "frame", "x", "y"]].to_csv(path := tmp_path / "spots.csv", index=False)
    assert paths_of(etec.read(path).to_dataframe().dropna(), "id") == paths_of(cells, "truth")


def test_two_movies_that_share_their_ids_are_not_taken_for_daughters(cells):
    first = cells[cells.truth < 30][["track_id", "frame", "x", "y"]]
    data = etec.read(pd.concat([first, first.assign(x=first.x + 7)]), id="track_id", time="frame")
    assert len(data.ids) == 30 and "rows_lost" in warned_of(data)
