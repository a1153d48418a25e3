"""Tables, as people save them."""

import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest

import etec
from etec._tracks.trajectories import as_record

POSITIONS = np.round(
    np.cumsum(np.random.default_rng(0).normal(0, 0.1, (14, 4, 2)), axis=0)
    + np.array([[0, 0], [9, 1], [4, 8], [2, -6]]),
    4,
)
ROWS = [(track + 5, frame, *POSITIONS[frame, track]) for frame in range(14) for track in range(4)]


def text(header="id,frame,x,y", row="{0},{1},{2},{3}", rows=ROWS):
    return "".join(f"{line}\n" for line in [header, *(row.format(*r) for r in rows)])


def frame():
    return pd.DataFrame(ROWS, columns=["particle", "frame", "x", "y"])


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "tracks.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return etec.read(path, **options)

    return write_and_read


def assert_clean(data):
    assert np.array_equal(data.positions, POSITIONS)
    assert (data.ids.tolist(), data.times.tolist()) == ([5, 6, 7, 8], list(range(14)))


def noted(data, words):
    return any(words in note for note in data.notes)


VARIANTS = {
    "clean": text(),
    "tabs": text().replace(",", "\t"),
    "spaces": text().replace(",", "   "),
    "pipes": text().replace(",", " | "),
    "padded": text().replace(",", " , "),
    "decimal commas": text().replace(",", ";").replace(".", ","),
    "decimal commas and tabs": text().replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": text().replace(",", " ").replace(".", ","),
    "quoted decimal commas": text(row='{0},{1},"{2}","{3}"').replace(".", ","),
    "quoted": text('"id","frame","x","y"', '"{0}","{1}","{2}","{3}"'),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "code page": text("id,frame,x (µm),y (µm)").encode("cp1252"),
    "gzip": gzip.compress(text().encode()),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "no last newline": text().rstrip(),
    "blank rows": text().replace("\n8,3", "\n\n,,,\n8,3") + "\n\n",
    "title": "Run 7, 12 March 2024\nexported by: someone\n\n" + text(),
    "padded title": "Tracks,,,\n,,,\n" + text(),
    "excel hint": "sep=;\n" + text().replace(",", ";"),
    "comments": "# one\n# 1, 2, 3, 4\n" + text().replace("\n8,3", "\n# pause\n8,3"),
    "commented header": text("# tracked\n# id frame x/m y/m", "{0}\t{1}\t{2}\t{3}"),
    "spaced units": text("id frame x (m) y (m)", "{0} {1} {2} {3}"),
    "units row": text("id,time,x,y\n,(frame),(px),(px)"),
    "repeated header": text().replace("\n8,3", "\nid,frame,x,y\n8,3"),
    "footer": text() + "End of data\n",
    "total row": text() + "Total,364,1.5,2.5\n",
    "trailing delimiter": text(row="{0},{1},{2},{3},"),
    "order and case": text("Y [mm],Frame No,X [mm],TrackID", "{3},{1},{2},{0}"),
    "reversed": text(rows=ROWS[::-1]),
    "float ids": text(row="{0}.0,{1}.0,{2},{3}"),
    "exponents": text(row="{0:.18e},{1:.18e},{2:.18e},{3:.18e}"),
    "true minus": text().replace("-", "−"),
    "index column": text(",id,frame,x,y", "{1}{0},{0},{1},{2},{3}"),
    "cell on two lines": text("id,frame,x,y,remark", '{0},{1},{2},{3},"a,\nb"'),
    "trackpy": text("frame,y,x,mass,frame,particle", "{1},{3},{2},1,{1},{0}"),
    "trackmate": text(
        "ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,POSTS\n"
        "Spot ID,Track ID,X,Y,Z,T,Frame\n,,(um),(um),(um),(sec),",
        "{1}{0},{0},{2},{3},0,{1}.0,{1}",
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize("piece", [64, 2**24])
def test_variants_equal_the_clean_table(read, name, piece, monkeypatch):
    monkeypatch.setattr("etec._io.formats.text.PIECE", piece)
    monkeypatch.setattr("etec._io.formats.text.HEAD_ROWS", 12 if piece == 64 else 60)
    assert_clean(read(VARIANTS[name]))


def test_frames_parquet_and_open_files(tmp_path):
    indexed = frame().set_index("frame", drop=False)
    indexed.to_parquet(tmp_path / "a.parquet")
    sources = (indexed, frame().set_index(["particle", "frame"]), frame().convert_dtypes())
    for source in (*sources, frame().astype(str), tmp_path / "a.parquet", io.StringIO(text())):
        assert_clean(etec.read(source))
    assert (
        etec.run(indexed, band=[5, 6]).total_weights
        == etec.run(POSITIONS, band=[0, 1]).total_weights
    )


def test_columns_by_name_or_number(read):
    assert_clean(read(text("who,when,u,v"), id="who", time="when", x="u", y="v"))
    assert_clean(read(text("").lstrip(), id=0, time=1, x=2, y=3))


@pytest.mark.parametrize("header", ["", "# tracks\n", "t x5 y5 x6 y6 x7 y7 x8 y8\n"])
def test_wide_text(read, header):
    data = read(
        header
        + "".join(
            " ".join(map(str, [k / 2, *row.ravel()])) + " \n" for k, row in enumerate(POSITIONS)
        )
    )
    assert np.array_equal(data.positions, POSITIONS)
    assert (data.times[-1], data.ids[0]) == (6.5, 5 if "x5" in header else 0)


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d-%b-%Y %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H:%M",
        "%Y/%m/%d %H:%M",
        "%Y%m%d%H%M%S",
        '"%B %d, %Y %H:%M"',
        "%Y-%m-%d,%H:%M:%S",
    ],
)
def test_dates(read, layout):
    dates = pd.date_range("2024-05-11 18:00", periods=14, freq="6h").strftime(layout)
    header = "id,date,time,x,y" if layout.count(",%H") else "id,date,x,y"
    content = text(header, rows=[(i, dates[k], x, y) for i, k, x, y in ROWS])
    data = read(content)
    assert (data.time_unit, data.times.tolist()) == ("day", [k / 4 for k in range(14)])
    assert np.array_equal(data.positions, POSITIONS)
    assert read(content, time_unit="h").times[1] == 6


def test_dates_with_spaces_between_tabs_and_spreadsheet_days(read):
    assert_clean(
        read(
            text(
                "id\tdate\tx\ty",
                "{0}\t{1} Mar 2024 09:00\t{2}\t{3}",
                [(i, k + 1, x, y) for i, k, x, y in ROWS],
            )
        )
    )
    assert_clean(read(text("id,date,x,y", "{0},453{1:02},{2},{3}")))


def test_decimal_text_is_rounded_correctly(read):
    values = np.random.default_rng(0).random((len(ROWS), 2))
    rows = [(i, k, *xy) for (i, k, _, _), xy in zip(ROWS, values.tolist(), strict=True)]
    assert read(text(rows=rows)).positions.reshape(-1, 2).tolist() == values.tolist()


def test_time_zones_and_times_of_day(read):
    rows = [(i, f"2024-01-01T{k + i:02}:00+{i:02}:00", x, y) for i, k, x, y in ROWS]
    assert read(text("id,time,x,y", rows=rows)).times.tolist() == [3600 * k for k in range(14)]
    assert read(text("id,time,x,y", "{0},10:00:{1:02}.5,{2},{3}")).times[1] == 36001.5
    table = frame().assign(frame=lambda t: pd.to_datetime(t.frame, unit="D", utc=True))
    assert_clean(etec.read(table.rename(columns={"frame": "time"})))


def test_day_or_month_first(read):
    content = text("id,date,x,y", rows=[(i, f"{k + 1}/2/2024", x, y) for i, k, x, y in ROWS[:48]])
    with pytest.raises(etec.InputError, match=r"'1/2/2024'.*--dayfirst"):
        read(content)
    assert (read(content, dayfirst=True).times[1], read(content, dayfirst=False).times[1]) == (
        1,
        31,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("id,frame,x,y\n", "no rows of numbers"),
        (text("id,frame,u,v"), "no column looks like the x.*--x"),
        (text("id,frame,x,y,x_um", "{0},{1},{2},{3},1{1}"), "'x', 'x_um'.*--x"),
        (
            text(
                "track,particle,frame,x,y",
                "{0},{4},{1},{2},{3}",
                [(*r, r[0] + 9 * (r[1] > 6)) for r in ROWS],
            ),
            "'track', 'particle'.*--id",
        ),
        (
            text(
                "", "{2},{3},{3}{0},{2}{1}", rows=random.Random(0).sample(ROWS, len(ROWS))
            ).lstrip(),
            "4 columns and no header.*--id",
        ),
        (text().replace("\n8,3,", "\n8,3,1.2.3"), "line 17: '1.2.3"),
        (text().replace("\n8,3,", "\n8,3,7,"), "line 17 has 5 cells"),
        (text() + "5,14,0.3", "line 58 has 3 cells"),
        (text().replace("\n8,3,", "\n8,soon,"), "line 17: 'soon'"),
        (text().replace("\n8,3,", "\n8,3,\0") + "#" * 5000, "not text"),
        (text() + "\n" * 5000 + "5,14,0\0\0,1\n", "zero bytes"),
        (text(row='{0},{1},"1,{1:03}","2,{0:03}"'), "decimals or thousands.*--decimal"),
        (text("id,frame,lon,lat", "{0},{1},{2},1{0}0"), "latitude is 150.*--no-lonlat"),
        (
            text(
                "id,time,x,y",
                rows=[(i, f"{(20 + k) % 24}:00:00", x, y) for i, k, x, y in ROWS[:28]],
            ),
            "midnight",
        ),
        (b"\x80\x04K\x01.", "pickle"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(etec.InputError, match=message):
        read(content)


def test_ids_stay_as_written(read):
    assert read(text(row="0{0},{1},{2},{3}")).ids.tolist() == ["05", "06", "07", "08"]
    assert read(text(row="#{0},{1},{2},{3}")).ids.tolist() == ["#5", "#6", "#7", "#8"]
    assert read(text(row="30023401075121000{0},{1},{2},{3}")).ids[1] == 300234010751210006


def test_repeats_fills_and_rows_without_an_id(read):
    data = read(
        text(
            "id,frame,x,y,z",
            "{0},{1},{2},{3},1",
            [
                *ROWS,
                *ROWS[:3],
                ("", 2, 1, 1),
                ("None", 3, 1, 1),
                (5, 14, 9.97e36, 9.97e36),
                (6, 14, -9999, -9999),
                (7, 14, "inf", 0),
            ],
        )
    )
    assert_clean(data)
    for words in ("3 exact repeats", "2 rows without an id", "9.97e+36", "-9999", "z column"):
        assert noted(data, words)


def test_a_branch_becomes_a_track(read):
    data = read(text(rows=sorted([*ROWS, (6, 9, 0.5, 0.5), (6, 10, 0.6, 0.5)], key=lambda r: r[1])))
    assert np.array_equal(data.positions[:, :4], POSITIONS) and data.ids[4] == "6.1"
    assert data.positions[9:11, 4].tolist() == [[0.5, 0.5], [0.6, 0.5]]
    assert noted(data, "1 track had several positions")


def test_gaps(read):
    content = text(
        rows=[r for r in ROWS if r[:2] not in [(5, 2), (5, 3), *((6, k) for k in range(3, 10))]]
    )
    data = read(content)
    assert data.positions[2, 0] == pytest.approx((2 * POSITIONS[1, 0] + POSITIONS[4, 0]) / 3)
    assert np.isnan(data.positions[3:10, 1]).all()
    assert noted(data, "Bridged 1 gap") and noted(data, "leaves and rejoins")
    assert read(content, max_gap=8).present.min() == 4
    assert read(content, max_gap=0).present.sum() == len(ROWS) - 9
    assert read(content, fps=10, max_gap=0.3).present.sum() == len(ROWS) - 7


def test_units_of_time(read):
    skipping = text(rows=[r for r in ROWS if r[1] not in (2, 3)])
    assert read(skipping, dt=0.5, time_unit="s").times[:4].tolist() == [0, 0.5, 2, 2.5]
    for data in (read(text(), fps=4), read("# framerate: 4 fps\n" + text())):
        assert (data.time_unit, data.times[2]) == ("second", 0.5)
    minutes = text("id,time (min),x,y")
    assert (read(minutes).time_unit, read(minutes, time_unit="second").times[1]) == ("minute", 60)
    assert np.array_equal(read(minutes, dt=2).positions, POSITIONS[::2])
    with pytest.raises(etec.InputError, match="cannot be converted"):
        read(minutes, time_unit="period")


def drifting(extra=()):
    rows = [(i, 10 * k + 2 * i + k % 2) for i in range(4) for k in range(31)] + list(extra)
    return pd.DataFrame(
        [(i, t, t * (i + 1), 1000 * i - t) for i, t in rows], columns=["id", "t", "x", "y"]
    )


def test_tracks_without_a_shared_clock_are_resampled():
    data = etec.read(drifting())
    assert np.diff(data.times) == pytest.approx(10)
    assert data.positions[1:, :, 0] == pytest.approx(np.outer(data.times[1:], [1, 2, 3, 4]))
    assert noted(data, "share no clock")
    with pytest.raises(etec.InputError, match=r"past the limit.*mistyped"):
        etec.read(drifting([(0, 1e13 + k) for k in range(20)]))
    assert np.array_equal(etec.read(drifting([(0, 1e13)])).times, data.times)


def test_wrapped_data_warn(short_cavity):
    positions = (0.3 * short_cavity.positions[0] + 0.01 * np.arange(50)[:, None, None]) % 1
    k, i = np.indices(positions.shape[:2]).reshape(2, -1)
    table = pd.DataFrame({"id": i, "frame": k, "x": positions[k, i, 0], "y": positions[k, i, 1]})
    for source in (table, positions):
        with pytest.warns(etec.EtecWarning, match="wrapped periodic"):
            assert noted(etec.read(source), "unwrap")
    assert not noted(etec.read(short_cavity.positions), "unwrap")


@pytest.mark.parametrize(("lon", "lat"), [(179.99, 10), (-0.01, -45), (33, 89.99)])
def test_degrees_become_metres(lon, lat):
    import pyproj

    earth, table = pyproj.Geod(ellps="WGS84"), frame()
    centre = np.full(len(table), lon), np.full(len(table), lat)
    east, north, _ = earth.fwd(
        *centre, np.degrees(np.arctan2(table.x, table.y)), 1e3 * np.hypot(table.x, table.y)
    )
    data = etec.read(table[["particle", "frame"]].assign(Latitude=north, Longitude=east))
    z, expected = (p @ (1, 1j) - p[0, 0] @ (1, 1j) for p in (data.positions, 1e3 * POSITIONS))
    assert z * expected[0, 1] / z[0, 1] == pytest.approx(expected, abs=0.1)
    assert abs(z[0, 1]) == pytest.approx(abs(expected[0, 1]), rel=1e-5)


def test_a_copy_of_the_positions_cannot_be_changed_in_vain(read):
    with pytest.raises(ValueError, match="read-only"):
        read(text()).positions[0, 0] = np.nan


def test_many_short_tracks_stay_sparse():
    track, age = np.indices((60_000, 4)).reshape(2, -1)
    x, y = np.random.default_rng(0).random((2, 60_000))[:, track]
    data = etec.read(pd.DataFrame({"id": track, "frame": track // 6 + age, "x": x, "y": y}))
    assert (as_record(data).frames.rows, data.present.max()) == (240_000, 24)
    with pytest.raises(etec.InputError, match="GB"):
        _ = data.positions


@pytest.mark.parametrize("order", ["frame", "track", "frame, with a repeat in place of a row"])
@pytest.mark.parametrize("worth_threads", [0, 2**18])
def test_a_table_with_a_row_for_each_track_and_frame(monkeypatch, order, worth_threads):
    monkeypatch.setattr("etec._base.cores.WORTH_THREADS", worth_threads)
    positions = etec.flows.Cavity().trajectories(70, 1, seed=0).positions.copy()
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T.copy()
    rows = np.argsort(track, kind="stable") if order == "track" else np.arange(len(x))
    if "repeat" in order:
        rows[5], positions[0, 5] = 4, np.nan
    listed = pd.DataFrame({"id": track, "frame": frame, "x": x, "y": y}).iloc[rows]
    data = etec.read(io.StringIO(listed.to_csv(index=False)))
    assert np.array_equal(data.positions, positions, equal_nan=True)
