"""Prints etec beside the other programs, and draws the paper's runtime figure.

A program is timed live if you say where your copy is. Otherwise its recorded timing is shown,
and the ratio is that of the recorded run.
"""

from __future__ import annotations

import argparse
import datetime
import json
import statistics
from pathlib import Path
from typing import Any

import etec
from benchmarks.peers import TIMERS
from benchmarks.workloads import a_run, cavity, hardware, seconds, sine_flow

RECORDED = Path(__file__).with_name("recorded.json")
LARGEST = {"braidlab": 1000, "TopologicalAdvection": 10_000, "Etec": 1000}  # minutes past these
METHOD = (
    "Cavity, period 0.96, 1000 steps of 0.01, the web, one core. Each peer ran once, after a "
    "warm-up; etec is the median of whole etec.run calls made just before and just after it. "
    "braidlab is its two compiled kernels (crossings, then one loop) on one thread."
)

Timings = dict[str, dict[str, dict[str, float]]]  # by program, by N: "peer" and "etec" seconds


def time_etec(data: etec.Trajectories) -> list[float]:
    return [seconds(a_run(data)) for _ in range(max(5, min(30, 50_000 // len(data.ids))))]


def measure(sizes: list[int], folders: dict[str, Path]) -> tuple[dict[int, float], Timings]:
    own, live = {}, {name: {} for name in folders}
    for size in sizes:
        data = cavity(size)
        own[size] = statistics.median(time_etec(data))
        for name, folder in folders.items():
            if size <= LARGEST[name]:
                before, peer = time_etec(data), TIMERS[name](folder, data)
                beside = statistics.median(before + time_etec(data))
                live[name][str(size)] = {"peer": round(peer, 4), "etec": round(beside, 5)}
    return own, live


def on_a_torus(folder: Path) -> None:
    data = sine_flow(1000)
    before, peer = time_etec(data), TIMERS["TopologicalAdvection"](folder, data)
    own = statistics.median(before + time_etec(data))
    print(
        f"sine flow, N = 1000: etec {own:.3g} s, TopologicalAdvection {peer:.3g} s, "
        f"{peer / own:.0f}×"
    )


def by_braid(folder: Path) -> None:
    data = cavity(1000)
    peer = TIMERS["braidlab"](folder, data)
    own = statistics.median(seconds(lambda: etec.braid(data).ftbe) for _ in range(5))
    print(f"FTBE, N = 1000: etec {own:.3g} s, braidlab {peer:.3g} s, {peer / own:.0f}×")


def print_table(own: dict[int, float], timings: Timings, labels: dict[str, str]) -> None:
    print(
        f"| N | etec (live) | {' | '.join(labels.values())} |\n" + "|---" * (2 + len(labels)) + "|"
    )
    for size, spent in own.items():
        pairs = (timings[name].get(str(size)) for name in labels)
        cells = (f"{p['peer']:.3g} s, {p['peer'] / p['etec']:.0f}×" if p else "" for p in pairs)
        print(f"| {size} | {spent:.3g} s | {' | '.join(cells)} |")


def draw(path: Path, own: dict[int, float], timings: Timings, labels: dict[str, str]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(list(own), list(own.values()), "o-", label="etec (live)")
    for name, label in labels.items():
        rows = sorted((int(size), pair["peer"]) for size, pair in timings[name].items())
        axes.loglog([n for n, _ in rows], [t for _, t in rows], "s--", label=label)
    axes.set(xlabel="trajectories", ylabel="seconds for 1000 steps")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--braidlab", type=Path, metavar="DIR", help="a copy with its MEX files built")
    add("--topological-advection", dest="TopologicalAdvection", type=Path, metavar="DIR")
    add("--authors", dest="Etec", type=Path, metavar="DIR", help="a checkout of the authors' Etec")
    add("--sizes", type=int, nargs="+", default=[30, 100, 300, 1000, 10_000], metavar="N")
    add("--figure", type=Path, default=Path("runtime.png"), metavar="FILE")
    add("--save", type=Path, metavar="FILE", help="write the live timings, as in recorded.json")
    add("--torus", action="store_true", help="time TopologicalAdvection on the sine flow instead")
    add("--ftbe", action="store_true", help="time etec.braid against braidlab instead")
    args = parser.parse_args()
    if args.ftbe:
        if not args.braidlab:
            parser.error("--ftbe needs --braidlab")
        print(hardware())
        return by_braid(args.braidlab)
    if args.torus:
        if not args.TopologicalAdvection:
            parser.error("--torus needs --topological-advection")
        print(hardware())
        return on_a_torus(args.TopologicalAdvection)
    folders = {name: getattr(args, name) for name in TIMERS if getattr(args, name)}
    own, live = measure(args.sizes, folders)
    if args.save:
        run = {"date": str(datetime.date.today()), "hardware": hardware(), "method": METHOD}
        args.save.write_text(json.dumps({**run, "seconds": live}, indent=1) + "\n")

    timings = dict(live)
    print(f"live: {hardware()}")
    if live.keys() < TIMERS.keys():
        recorded: dict[str, Any] = json.loads(RECORDED.read_text())
        timings = recorded["seconds"] | live
        print(f"recorded: {recorded['hardware']}, {recorded['date']}. {recorded['method']}")
    labels = {name: f"{name} ({'live' if name in live else 'recorded'})" for name in TIMERS}
    print_table(own, timings, labels)
    draw(args.figure, own, timings, labels)


if __name__ == "__main__":
    main()
