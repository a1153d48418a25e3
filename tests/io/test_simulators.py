"""LAMMPS, GSD and XYZ."""

import gzip
import tracemalloc

import gsd.hoomd
import numpy as np
import pytest

import etec
from tests.io.samples import F, N, P, atoms, holds, lammps, said, warned, xyz

FLOW = etec.flows.SineFlow().trajectories(30, 3, 0.05, seed=0).positions
LATTICE, CORNER = np.array([[4.0, 0], [-1.5, 3]]), np.array([2.0, -1])
TILTED = "xy xz yz pp pp pp\n0.5 6 -1.5\n-1 2 0\n-1 1 0"
GENERAL = "abc origin pp pp pp\n4 0 0 2\n-1.5 3 0 -1\n0 0 1 0"
TRUE = etec.run(FLOW, box=(1, 1), wrapped=False)


def placed(shares):
    return CORNER + shares @ LATTICE


def read(folder, content, **options):
    (folder / "a").write_bytes(content.encode() if isinstance(content, str) else content)
    return etec.read(folder / "a", **options)


@pytest.mark.parametrize("bounds", [TILTED, GENERAL])
@pytest.mark.parametrize(
    ("columns", "values", "wrapped"),
    [
        ("x y", [placed(FLOW % 1)], True),
        ("xs ys zs", [FLOW % 1, 0 * FLOW[..., 0] + 0.5], True),
        ("x y xu yu", [placed(FLOW % 1), placed(FLOW)], False),
        ("xsu ysu", [FLOW], False),
        ("x y ix iy", [placed(FLOW % 1), FLOW // 1], False),
        ("xs ys ix iy", [FLOW % 1, FLOW // 1], False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_position(tmp_path, bounds, columns, values, wrapped):
    data = read(tmp_path, lammps(atoms(*values), f"id type {columns}", bounds))
    assert (data.box, data.wrapped) == (((4, 0), (-1.5, 3)), wrapped)
    assert holds(data, placed(FLOW % 1 if wrapped else FLOW), 1e-12)
    assert etec.run(data).total_weights == etec.run(placed(FLOW), box=LATTICE).total_weights


def test_walls_times_and_compression(tmp_path):
    dump = lammps(atoms(P), bounds=lambda k: f"pp ss pp\n0 7\n{-2 - k} 2\n-1 1")
    data = read(tmp_path, gzip.compress(dump.encode()))
    assert (holds(data), data.box, data.ids[0]) == (True, (7, None), 1)
    assert (data.time_unit, data.times[1]) == ("timestep", 100)
    assert read(tmp_path, dump, dt=0.005).times[1] == 0.5
    assert read(tmp_path, dump, box=(9, 9)).box == (9, 9)
    timed = "ITEM: UNITS\nmetal\n" + lammps(atoms(P), head="ITEM: TIME\n{}\n")
    assert read(tmp_path, timed, time_unit="fs").times[1] == pytest.approx(250)


def test_another_plane(tmp_path):
    dump = lammps(atoms(P[..., 0], 0 * P[..., 0], P[..., 1]), "id type x y z")
    data = read(tmp_path, dump, y="z")
    assert (holds(data), data.box) == (True, (7, 2))


def test_a_box_that_breathes_is_followed_and_one_that_shears_is_refused(tmp_path):
    sides = 1 + 0.2 * np.sin(np.arange(len(FLOW)))
    frames = atoms(FLOW % 1 * sides[:, None, None])
    dump = lammps(frames, bounds=lambda k: f"pp pp pp\n0 {sides[k]}\n0 {sides[k]}\n0 1")
    assert etec.run(read(tmp_path, dump)).total_weights == TRUE.total_weights
    sheared = lammps(
        frames, bounds=lambda k: f"xy xz yz pp pp pp\n0 {1 + k / 9} {k / 9}\n0 1 0\n0 1 0"
    )
    with pytest.raises(etec.InputError, match="box changes shape"):
        read(tmp_path, sheared)


def test_restarts_and_atoms_that_leave(tmp_path):
    order = [*range(60), 59, *range(60, 90), *range(87, F)]
    frames = atoms(P)
    data = read(tmp_path, lammps([frames[k] for k in order], steps=order))
    assert (holds(data), said(data, "restart")) == (True, True)
    fewer = [rows[rows[:, 0] <= N - (k > 99)] for k, rows in enumerate(frames)]
    assert read(tmp_path, lammps(fewer)).present.tolist() == [N] * 100 + [N - 1] * (F - 100)


def test_rows_with_no_ids_must_keep_their_order(tmp_path):
    assert holds(read(tmp_path, lammps(P, "x y")))
    assert warned(read(tmp_path, lammps([r[:, 2:] for r in atoms(P)], "x y")), "rows_unordered")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-45], "cut short"),
        (lambda text: text[: text.rindex("ITEM: ATOMS")], "cut short"),
        (lambda text: text.replace(f"ATOMS\n{N}", "ATOMS\n999999999999", 1), "cut short|damaged"),
        (lambda text: text.replace("x y\n", "x y\n3 1 0.5\n", 1), "line 10: '3 1 0.5'"),
        (lambda text: text.replace("x y", "vx vy"), "no positions"),
    ],
)
def test_a_damaged_dump_is_refused(tmp_path, spoil, message):
    with pytest.raises(etec.InputError, match=message):
        read(tmp_path, spoil(lammps(atoms(P))))


def test_a_dump_is_not_held_twice(tmp_path, monkeypatch):
    frame = lammps(atoms(np.random.default_rng(0).random((1, 2000, 2))), steps=["@"])
    read(tmp_path, frame.replace("@", "0"))  # the imports
    (tmp_path / "a").write_text("".join(frame.replace("@", str(k)) for k in range(200)))
    monkeypatch.setattr("etec._tracks.tracks.BLOCK_ROWS", 4000)
    tracemalloc.start()
    data = etec.read(tmp_path / "a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.7 * data.positions.nbytes


@pytest.mark.parametrize("images", [True, False])
def test_gsd(tmp_path, images):
    with gsd.hoomd.open(tmp_path / "a.gsd", "w") as file:
        for k, shares in enumerate(FLOW):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = 10 * k, [4, 3, 0, -0.5, 0, 0]
            frame.particles.N, flat = len(shares), np.zeros((len(shares), 1))
            frame.particles.position = np.hstack([(shares % 1 - 0.5) @ LATTICE, flat])
            frame.particles.image = np.hstack([shares // 1, flat]) if images else None
            file.append(frame)
    data = etec.read(tmp_path / "a.gsd")
    assert (data.box, data.wrapped, data.times[1]) == (((4, 0), (-1.5, 3)), not images, 10)
    assert holds(data, ((FLOW if images else FLOW % 1) - 0.5) @ LATTICE, 1e-6)
    (tmp_path / "a.gsd").write_bytes((tmp_path / "a.gsd").read_bytes()[:-999])
    with pytest.raises(etec.InputError):
        etec.read(tmp_path / "a.gsd")


@pytest.mark.parametrize(
    ("comment", "row", "box", "step"),
    [
        ("", "Ar {1} {2} 0.0", None, 1),
        ("7 4 1", "1 {1} {2} 0.0", None, 1),
        ("frame, of many", "A {1} {2}", None, 1),
        ("Atoms. Timestep: {k}0", "1 {1} {2} 0", None, 10),
        (" i = {k}, time = {t}, E = -3.1", "O {1} {2} 0", None, 0.25),
        ("step:{k} columns:id,pos cell:7,4 dt:0.5", "A {1} {2}", (7, 4), 0.5),
        (
            'Lattice="7 0 0 0 4 0 0 0 1" Properties=id:I:1:species:S:1:v:R:2:pos:R:3 '
            'pbc="T F F" Time={t}',
            "{0} H 1 1 {1} {2} 0",
            (7, None),
            0.25,
        ),
    ],
)
def test_xyz(tmp_path, comment, row, box, step):
    data = read(tmp_path, xyz(P, comment, row))
    assert (holds(data), data.box, data.times[1]) == (True, box, step)
    with pytest.raises(etec.InputError, match="cut short"):
        read(tmp_path, xyz(P, comment, row)[:-60])


def test_a_count_above_a_table_is_no_xyz(tmp_path):
    rows = "".join(f"{i} {k} {x} {y}\n" for k, xy in enumerate(P) for i, (x, y) in enumerate(xy))
    assert all(holds(read(tmp_path, f"{N}\n{header}{rows}")) for header in ("", "id t x y\n"))


@pytest.mark.parametrize(
    ("side", "message"), [("nan", "not finite"), ("inf", "not finite"), ("1e-320", "changes shape")]
)
def test_a_later_box_that_is_spoiled_is_named(tmp_path, side, message):
    frames = (
        f'3\nLattice="{x} 0 0 0 4 0 0 0 1"\nAr 1 1 0\nAr 2 1 0\nAr 1 2 0\n' for x in (7, 7, side)
    )
    (tmp_path / "a.xyz").write_text("".join(frames))
    with pytest.raises(etec.InputError, match=message) as caught:
        etec.read(tmp_path / "a.xyz")
    assert "frame 2" in str(caught.value)


@pytest.mark.parametrize("piece", [1, 7, 100])
def test_lines_may_straddle_the_pieces_of_a_file(tmp_path, monkeypatch, piece):
    monkeypatch.setattr("etec._io.formats.simulators.lines.PIECE", piece)
    for text in (lammps(atoms(P)), xyz(P)):
        assert holds(read(tmp_path, text)) and holds(read(tmp_path, text.rstrip()))
    with pytest.raises(etec.InputError, match="line 10: '3 1 0"):
        read(tmp_path, lammps(atoms(P)).replace("x y\n", "x y\n3 1 0.5\n", 1))
