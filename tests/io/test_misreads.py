"""Files whose names, marks or codes would mislead."""

import csv

import gsd.hoomd
import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import etec
from etec import flows
from etec._cli import main
from tests.judged import about

P = flows.Cavity().trajectories(24, duration=3, dt=0.05, seed=0).positions
F, N, _ = P.shape
FRAME, TRACK = np.indices((F, N)).reshape(2, -1)
TABLE = pd.DataFrame({"id": TRACK, "frame": FRAME, "x": P[..., 0].ravel(), "y": P[..., 1].ravel()})


def holds(data, positions=P):
    return data.positions.shape == positions.shape and np.allclose(data.positions, positions)


def doubts(data):
    return [finding.code for finding in data.findings if finding.severity != "note"]


def xyz(path, comment, species=("Ar",)):
    with open(path, "w") as file:
        for k, xy in enumerate(P):
            file.write(f"{N}\n{comment.format(k=k, heat=300 + k / 10)}\n")
            file.writelines(
                f"{species[i % len(species)]} {x} {y} 0\n" for i, (x, y) in enumerate(xy)
            )
    return path


def dump(path, frames, steps=None, columns="id x y z", side=10):
    with open(path, "w") as file:
        for step, rows in zip(range(len(frames)) if steps is None else steps, frames, strict=True):
            file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\n")
            file.write(
                f"ITEM: BOX BOUNDS pp pp ff\n0 {side}\n0 {side}\n-9 9\nITEM: ATOMS {columns}\n"
            )
            np.savetxt(file, rows)
    return path


def atoms(xy):
    return np.c_[np.arange(len(xy)), xy, np.zeros(len(xy))]


def test_a_capital_t_is_a_temperature_unless_it_has_a_unit_of_time(tmp_path):
    path = xyz(tmp_path / "a.xyz", "T={heat}")
    assert etec.read(path).times[1] == 1 and etec.read(path, time="T").times[1] == 300.1
    assert etec.read(xyz(path, "T={heat} ps")).times[1] == 300.1
    assert etec.read(xyz(path, "t={heat}")).times[1] == 300.1


def test_an_xyz_comment_may_look_like_a_row(tmp_path):
    assert holds(etec.read(xyz(tmp_path / "a.xyz", "box 10 10 10")))


@pytest.mark.parametrize("names", [("worm", "label"), ("cell", "track"), ("id", "track")])
def test_a_mostly_empty_column_is_not_the_id(names):
    table = TABLE.rename(columns={"id": names[0]})
    table.insert(0, names[1], np.where(TRACK < 4, TRACK, np.nan))
    assert holds(etec.read(table))


def test_an_area_is_not_x():
    table = TABLE.copy()
    table.insert(2, "area", 500 + 20.0 * TRACK + np.sin(FRAME / 3 + TRACK) * 30)
    assert holds(bare := etec.read(table.to_numpy())) and "position_guessed" in doubts(bare)
    assert holds(etec.read(table.rename(columns={"x": "cx", "y": "cy"})))
    with pytest.raises(etec.InputError, match="x='qx', y='qy'"):
        etec.read(table.rename(columns={"x": "qx", "y": "qy"}).assign(area=table.area / 500))


def test_a_coordinate_that_only_falls_is_not_the_time():
    rng, ages = np.random.default_rng(0), np.arange(100)
    walks = [
        np.c_[0 * ages + k, 10 * k + ages, x + rng.normal(0, 1, 100).cumsum(), 800 - pace * ages]
        for k, (x, pace) in enumerate(rng.uniform((0, 5), (180, 8), (40, 2)))
    ]
    assert "time 1; position 2, 3" in " ".join(etec.read(np.vstack(walks)).notes)


TEXT = st.text('ab#%/", ;\n', max_size=6)


@given(st.lists(TEXT, min_size=4, max_size=4), st.sampled_from([0, 1, 2]), st.sampled_from("#%"))
def test_rows_as_rfc_4180_has_them(tmp_path_factory, remarks, quoting, mark):
    names = [f"{mark}{k:02}" if k % 3 == 0 else f"fish{k:02}" for k in range(N)]
    with open(path := tmp_path_factory.getbasetemp() / "quoted.csv", "w", newline="") as file:
        writer = csv.writer(file, quoting=quoting)
        writer.writerow(["track", "remark", "frame", "x", "y"])
        for k, (track, frame, x, y) in enumerate(TABLE[: 5 * N].itertuples(index=False)):
            writer.writerow([names[track], remarks[k % 4], frame, x, y])
    assert holds(etec.read(path), P[:5, np.argsort(names)])


@pytest.mark.parametrize("cell", ["1 2", '"1 2 3 4"', "10;20;30", '",;,"', "- -"])
def test_a_column_of_lists_is_passed_over(tmp_path, cell):
    rows = (f"{k},{cell},{t},{x},{y}\n" for k, t, x, y in TABLE[: 5 * N].itertuples(index=False))
    (path := tmp_path / "boxes.csv").write_text("track,outline,frame,x,y\n" + "".join(rows))
    assert holds(etec.read(path), P[:5])


@pytest.mark.parametrize("blank", ["\t", "\v", "\f", "\x1c"])
def test_any_blank_parts_cells_as_a_space_does(tmp_path, blank):
    rows = (f"{k} {t}{blank}{x} {y}\n" for k, t, x, y in TABLE[: 5 * N].itertuples(index=False))
    (path := tmp_path / "blanks.txt").write_text("track frame x y\n" + "".join(rows))
    assert holds(etec.read(path), P[:5])


def test_a_header_of_deeplabcuts_alone_is_refused(tmp_path):
    (path := tmp_path / "empty.csv").write_text("scorer,net,net\nbodyparts,p,p\ncoords,x,y\n")
    with pytest.raises(etec.InputError, match="but no rows"):
        etec.read(path)


def test_rows_put_out_of_use_are_counted(tmp_path):
    lines = TABLE[["frame", "id", "x", "y"]].to_csv(index=False).splitlines(keepends=True)
    (tmp_path / "a.csv").write_text(
        "".join(lines[: -5 * N] + ["#" + row for row in lines[-5 * N :]])
    )
    assert holds(data := etec.read(tmp_path / "a.csv"), P[:-5])
    assert about(etec.run(data), "rows_commented").values["count"] == 5 * N


def test_a_comma_that_ends_each_line_marks_no_decimals(tmp_path):
    rows = np.c_[0.5 * np.arange(F), 100 * P.reshape(F, -1)].round(3)
    np.savetxt(tmp_path / "a.txt", rows, "%.3f", newline=",\n")
    data = etec.read(tmp_path / "a.txt")
    assert holds(data, rows[:, 1:].reshape(P.shape)) and data.times[3] == 1.5


@pytest.mark.parametrize("first", [0, 500])
@pytest.mark.parametrize("repeated", [0, 1])
def test_a_timestep_that_is_reset_is_no_restart(tmp_path, first, repeated):
    frames = [*range(30), *range(30 - repeated, F)]
    steps = [*range(first, first + 300, 10), *range(0, 10 * (len(frames) - 30), 10)]
    data = etec.read(dump(tmp_path / "a", [atoms(P[k]) for k in frames], steps))
    assert holds(data) and data.times.tolist() == list(range(first, first + 10 * F, 10))


def test_a_restart_still_is_one(tmp_path):
    frames = [*range(30), *range(20, F)]
    assert holds(etec.read(dump(tmp_path / "a", [atoms(P[k]) for k in frames], frames)))


@pytest.mark.parametrize("data_columns", [None, True])
def test_categories_give_their_values(tmp_path, data_columns):
    table = TABLE.assign(id=[f"fish{k:02}" for k in TRACK], frame=5 * FRAME, kind=pd.NA)
    table = table.astype({"id": "category", "frame": "category"}).drop(columns="kind")
    table.to_hdf(tmp_path / "a.h5", key="df", format="table", data_columns=data_columns)
    data = etec.read(tmp_path / "a.h5")
    assert holds(data) and (data.ids[1], data.times[1]) == ("fish01", 5)


def test_a_store_that_cannot_be_read_says_why(tmp_path):
    TABLE.assign(id=TRACK.astype(str).astype(object)).to_hdf(tmp_path / "a.h5", key="df")
    with pytest.raises(etec.InputError, match=r"'id' is pickled.*format="):
        etec.read(tmp_path / "a.h5")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        options = {"chunks": P.shape, "compression": 40000, "allow_unknown_filter": True}
        file.create_dataset("positions", P.shape, float, **options).id.write_direct_chunk(
            (0, 0, 0), b"?"
        )
    with pytest.raises(etec.InputError, match="compressed with 40000"):
        etec.read(tmp_path / "b.h5")


def hoomd(path, counts):
    with gsd.hoomd.open(path, "w") as file:
        for k, count in enumerate(counts):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.particles.N = k, count
            frame.particles.position = np.c_[P[k, :count] / 9, np.zeros(count)]
            frame.particles.types, frame.particles.typeid = ["A", "wall"], np.arange(count) % 2
            file.append(frame)
    return path


def test_gsds_defaults_types_and_rows(tmp_path):
    path = hoomd(tmp_path / "a.gsd", [N] * F)
    assert etec.read(path).box == (1, 1)
    assert holds(etec.read(path, where="type=wall"), P[:, 1::2] / 9)
    with pytest.raises(etec.InputError, match="no ids to link them by"):
        etec.read(hoomd(path, [N, N, N - 1]))


@pytest.mark.parametrize(
    "flow", [flows.Cavity(), flows.SineFlow(), flows.RandomWaves(), flows.RankineVortex()]
)
def test_one_coordinate_alone_is_doubted_and_points_are_not(flow):
    positions = flow.trajectories(100, 10, 0.02, seed=1).positions
    assert "not_points" in doubts(etec.read(positions[..., 0]))
    assert "not_points" not in doubts(etec.read(positions.reshape(len(positions), -1)))


def test_layers_are_doubted_and_the_advice_picks_one(tmp_path, capsys):
    fixed = np.c_[N + np.arange(N), P[0, ::-1] + 0.01, np.full(N, -5), np.full(N, 2)]
    frames = [np.r_[np.c_[atoms(xy), np.ones(N)], fixed] for xy in P]
    path = dump(tmp_path / "a", frames, columns="id x y z type")
    warning = about(etec.run(etec.read(path)), "layers").message
    for where in (warning.split("where='")[1].split("'")[0], "type=1", {"type": [1, 3]}, "type!=2"):
        data = etec.read(path, where=where)
        assert holds(data) and not doubts(data)
    assert not doubts(etec.read(path, ignore_z=True))
    assert main(["info", str(path), "--where", "type=1", "--where", "id<10", "--unwrapped"]) == 0
    assert "10, of which 10" in capsys.readouterr().out


def test_where_in_tables_xyz_and_arrays(tmp_path):
    TABLE.assign(kind=np.where(TRACK % 2, "fly", "ant")).to_csv(tmp_path / "a.csv", index=False)
    assert holds(etec.read(tmp_path / "a.csv", where="kind=ant"), P[:, ::2])
    assert holds(etec.read(xyz(tmp_path / "a.xyz", "", ("O", "H")), where="species=H"), P[:, 1::2])
    assert holds(etec.read(P, where=["id>=4", "id<=9"]), P[:, 4:10])
    for where, words in (
        ("sort=1", "nothing is called"),
        ("kind=bee", "no row has"),
        ("a", "such as"),
    ):
        with pytest.raises(etec.InputError, match=words):
            etec.read(tmp_path / "a.csv", where=where)


def test_molecules_centres_across_a_seam(tmp_path):
    chain, mol = np.array([(-1.2, 0), (0, 0.1), (1.2, -0.1)]), np.repeat(np.arange(1, N + 1), 3)
    frames = [np.c_[atoms((xy[:, None] + chain).reshape(-1, 2) % 4), mol] for xy in P]
    data = etec.read(dump(tmp_path / "a", frames, None, "id x y z mol", 4), id="mol")
    assert np.allclose((data.positions - P + 2) % 4, 2) and data.ids[0] == 1
    with pytest.raises(etec.InputError, match="nothing is called 'chain'"):
        etec.read(tmp_path / "a", id="chain")


def test_one_thick_layer_is_doubted(tmp_path):
    heights = np.linspace(0, 4, N)  # six spacings, with no gap
    frames = [np.c_[np.arange(N), xy, heights] for xy in P]
    assert "layers" in doubts(etec.read(dump(tmp_path / "a", frames, columns="id x y z")))
