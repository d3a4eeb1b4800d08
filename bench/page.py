"""The page of timings, from the areas' stored results."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness import format_number
from momentlp.runtime.atomic import atomic_write

HEADERS = {
    "versus": ["Case", "momentlp", "Peer", "Its time", "Ratio", "Answers", "Target"],
    "figure": ["Figure", "Value", "Target"],
}

INTRODUCTION = """\
## Method

`make bench` measures every figure here and writes this page. `make bench ONLY=robust` measures one
area again, and `momentlp bench` runs our side of the study from an installed package.

Times are wall-clock: the best of several runs, or one run where that takes over two seconds. Both
sides of a ratio are measured in the same run, and their answers must be equal. A peer is stopped
after five minutes, or at the cap that a section gives: its time then reads "over", and the ratio
"at least". Peak memory is that of the whole process and any that it starts, Python and its imports
included. Two benchmarks may run side by side, one on each core, but never beside a test of threads.
"""


def write_page(path: Path, records: dict[str, dict]) -> None:
    parts = [
        "# Timings\n",
        *_overview(records, path.parent),
        INTRODUCTION,
        *_machines(records),
        *_shortfalls(records),
    ]
    for area, record in records.items():
        parts.append(f"## {record['title']}\n")
        parts.append(f"`make bench ONLY={area}`: {record['seconds']} s on {record['date']}.\n")
        for section in record["sections"]:
            parts.extend(_section(section, path.parent))
    with atomic_write(path) as stream:
        stream.write("\n".join(parts))


def _overview(records: dict[str, dict], folder: Path) -> Iterator[str]:
    sections = (section for record in records.values() for section in record["sections"])
    for row in (row for section in sections for row in section["rows"]):
        if row["kind"] != "overview":
            continue
        ratios = {model: own for model, own in row["ratios"].items() if own}
        _draw_ratios(ratios, folder / "families.png")
        yield (
            "How many times faster momentlp is than the fastest general solver on the same "
            "problem, over [ordinary kinds of model](#ordinary-models). Below 1, it is slower.\n"
        )
        yield "![The ratio for each kind of model](families.png)\n"
        rows = []
        for model, own in ratios.items():
            ends = (pick(own, key=own.get) for pick in (min, max))
            mean = statistics.geometric_mean(ratio for ratio, _ in own.values())
            cells = (
                f"{'over ' * own[name][1]}{format_number(own[name][0])} ({name})" for name in ends
            )
            rows.append([model, format_number(mean), *cells])
        yield _table(["Model", "Geometric mean", "Worst", "Best"], rows)


def _draw_ratios(ratios: dict[str, dict], path: Path) -> None:
    from matplotlib.figure import Figure

    families = [*dict.fromkeys(family for own in ratios.values() for family in own)]
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for at, ((model, own), marker) in enumerate(zip(ratios.items(), "osD^", strict=False)):
        heights = [families.index(family) + 0.14 * (at - 1.5) for family in own]
        axes.plot([ratio for ratio, _ in own.values()], heights, marker, label=model)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="times faster than the best peer", ylim=(len(families), -1))
    axes.set_yticks(range(len(families)), families)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4)
    with atomic_write(path, "wb") as stream:
        figure.savefig(stream, format="png", dpi=110)


def _machines(records: dict[str, dict]) -> Iterator[str]:
    areas_of: dict[str, list[str]] = {}
    for area, record in records.items():
        areas_of.setdefault(record["machine"], []).append(area)
    for machine, areas in areas_of.items():
        scope = f" ({', '.join(areas)})" if len(areas_of) > 1 else ""
        yield f"**Machine{scope}:** {machine}.\n"


def _shortfalls(records: dict[str, dict]) -> Iterator[str]:
    rows = []
    for record in records.values():
        for section in record["sections"]:
            for row in section["rows"]:
                cells, where = row["cells"], section["title"] or record["title"]
                if row["kind"] in HEADERS and (row.get("lost") or "missed" in cells[-1]):
                    versus = row["kind"] == "versus"
                    result = f"{cells[4] or 'slower'} than {cells[2]}" if versus else cells[1]
                    rows.append([where, cells[0], result, cells[-1]])
    if rows:
        yield "## Where we lose, or miss a target\n"
        yield _table(["Section", "Case", "Result", "Target"], rows)


def _section(section: dict, folder: Path) -> Iterator[str]:
    if section["title"]:
        yield f"### {section['title']}\n"
    if section["text"]:
        yield section["text"] + "\n"
    by_shape = itertools.groupby(section["rows"], lambda row: (row["kind"], row.get("header")))
    for (kind, header), rows in by_shape:
        if kind == "note":
            yield from (row["cells"][0] + "\n" for row in rows)
        elif kind == "curves":
            for row in rows:
                _draw(row, folder / f"{row['name']}.png")
                yield f"![Log-log plot against {row['x_label']}]({row['name']}.png)\n"
        elif kind != "overview":
            yield _table(header or HEADERS[kind], [row["cells"] for row in rows])


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return "".join(
        "| " + " | ".join(line[i].replace("|", "\\|") for i in used) + " |\n"
        for line in [header, ["---"] * len(header), *rows]
    )


def _draw(curves: dict, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5 * len(curves["panels"]), 4.8), layout="constrained")
    all_axes = figure.subplots(1, len(curves["panels"]), squeeze=False)[0]
    for axes, (y_label, series) in zip(all_axes, curves["panels"].items(), strict=True):
        for index, (name, points) in enumerate(series.items()):
            colour = f"C{index}"
            measured = [point[:2] for point in points if not point[2]]
            axes.plot(*_columns(measured), "o-", color=colour, markersize=4, label=name)
            stopped = [point[:2] for point in points if point[2]]
            axes.plot(*_columns(measured[-1:] + stopped), ":", color=colour)
            axes.plot(*_columns(stopped), "^", color=colour, markerfacecolor="white")
        axes.set(xscale="log", yscale="log", xlabel=curves["x_label"], ylabel=y_label)
        axes.grid(alpha=0.3)
    all_axes[0].plot(
        [], [], "^:", color="grey", markerfacecolor="white", label="stopped at the cap"
    )
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    with atomic_write(path, "wb") as stream:
        figure.savefig(stream, format="png", dpi=110)


def _columns(points: list) -> tuple[list, list]:
    return [x for x, _ in points], [y for _, y in points]
