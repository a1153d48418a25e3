"""Formats that are recognised but not read, each with the way round."""

from __future__ import annotations

import re
from pathlib import Path

from etec._base.errors import InputError
from etec._base.files import MAGIC

ICY = (
    "it is an export from Icy, with a block of rows for each track, which etec does not read; "
    "import Icy's XML into TrackMate and save that, or make one table of track, t, x and y"
)
TO_LAMMPS = "convert it to a LAMMPS dump or extended XYZ, as with MDAnalysis or OVITO"
MITGCM = (
    "it is MITgcm's binary output, which etec does not read; open its folder with "
    "`xmitgcm.open_mdsdataset`, and give etec that Dataset or save it with `.to_netcdf`"
)
MOHID = (
    "it is MOHID's HDF5, which etec does not read; convert it to NetCDF with MOHID's Convert2netcdf"
)
BY_BYTES = {
    rb"DHI_DFS_": (
        "it is MIKE's own format (dfs), which etec does not read; save a grid as NetCDF with "
        '`mikeio.read("in.dfs2", items="*velocity").to_xarray().to_netcdf("out.nc")`, and a mesh '
        "(dfsu) likewise after `.interp_like(grid)`. Then read that with --length-unit m, or with "
        "--lonlat"
    ),
    rb"(?i).{0,40}NEFIS": (
        "it is Delft3D's NEFIS format, which etec does not read; have the model write NetCDF, with "
        "`FlNcdf = #map#`"
    ),
    rb"\x80[\x02-\x05]": "it is a pickle, which etec never loads; save the table as CSV or Parquet",
    re.escape(MAGIC): "it is a checkpoint or a record, not a file of tracks",
    rb"PK\x03\x04": "it is an empty zip archive",
    rb"RD[XAB][23]\n": (
        "it is R's own format; in R, export the table with "
        '`write.csv(get(load("data.rda")), "tracks.csv")`'
    ),
    rb"[XAB]\n\0\0\0[\x02\x03]": (
        "it is R's own format; in R, export the table with "
        '`write.csv(readRDS("data.rds"), "tracks.csv")`'
    ),
    rb".{257}ustar": "it is a tar archive; unpack it",
    rb"\x28\xb5\x2f\xfd": "it is compressed with Zstandard; decompress it with `zstd -d`",
    rb"Octave-1-[LB]": "it is in Octave's own format; in Octave, save it with `save -v7`",
    rb".{4}CORD": f"it is a DCD trajectory; {TO_LAMMPS}",
    rb"\0\0\x07[\xc9\xcb]": f"it is a GROMACS trajectory; {TO_LAMMPS}",
    rb"SQLite format 3": "it is an SQLite database or a GeoPackage; export the table as CSV",
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff|RIFF|.{4}ftyp": (
        "it is an image or a video; track the particles first, as with trackpy or TrackMate"
    ),
}
BY_TEXT = {
    r"(%[^\n]*\n){0,3}%FileType: *LLUV": (
        "it is CODAR's own format for HF radar, which etec does not read; save the total vectors "
        "on their grid as NetCDF, as with hfradarpy"
    ),
    r"(\s*simulation = [^\n]*)?\s*nDims = \[": MITGCM,
    r"\s*<.*<gpx\b|\s*<gpx\b": (
        "it is GPX, which etec does not read; export its points as CSV, as with "
        "`ogr2ogr -lco GEOMETRY=AS_XY out.csv in.gpx track_points`"
    ),
    r"\s*<.*<kml\b|\s*<kml\b": "it is KML, which etec does not read; export its points as CSV",
    r"\s*<.*<track(file|group)\b|\W*track #": ICY,
    r"\s*<[?!A-Za-z].*</?\w+[^<>]*>": "it is XML or HTML, but not TrackMate's; export a CSV",
    r'\s*\{.*"type"\s*:\s*"(Feature|LineString|Point)': (
        "it is GeoJSON, which etec does not read; export one point for each fix as CSV, as with "
        "`ogr2ogr -lco GEOMETRY=AS_XY out.csv in.geojson`"
    ),
    r'[\s\[]*\{\s*"': (
        "it is JSON, which etec does not read; if it is a list of fixes, save it as CSV with "
        '`pandas.read_json("tracks.json").to_csv("tracks.csv")`'
    ),
    r"# Created by Octave|(#[^\n]*\n)*# name: \S+\s+# type: ": (
        "it is Octave's text format, which etec does not read; in Octave, save it with `save -v7`"
    ),
    r"MTrackJ \S+ Data File": (
        "it is MTrackJ's own .mdf file; in MTrackJ, press Measure and save the table of points"
    ),
}


def refuse_if_known(path: Path, raw: bytes, text: str) -> None:
    if path.suffix == ".data" and path.with_suffix(".meta").exists():
        raise InputError(MITGCM)
    for pattern, advice in BY_BYTES.items():
        if re.match(pattern, raw, re.DOTALL):
            raise InputError(advice)
    for words, advice in BY_TEXT.items():
        if re.match(words, text[:1500], re.DOTALL):
            raise InputError(advice)
    if not text and b"\0" in raw:
        raise InputError("it is not text, nor any other format that etec reads")
