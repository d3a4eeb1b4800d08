"""Run the benchmark areas, each in a process of its own, and write the page of timings."""

import argparse
import datetime
import importlib
import json
import multiprocessing
import re
import sys
import time
import traceback
from pathlib import Path

HERE = Path(__file__).resolve().parent
QUICK_FOLDER = HERE.parent / "build" / "bench-quick"
LEADING_AREAS = ("families", "held_out", "polytopes", "study", "robust")


def find_areas() -> list[str]:
    found = sorted(
        path.stem
        for path in HERE.glob("*.py")
        if re.search(r"^TITLE\b", path.read_text(encoding="utf-8"), re.MULTILINE)
    )
    return [area for area in LEADING_AREAS if area in found] + [
        area for area in found if area not in LEADING_AREAS
    ]


def run_area(area: str, quick: bool, results: Path) -> None:
    from harness import Report
    from machine import describe_machine
    from momentlp.runtime.atomic import atomic_write

    report, title, start = Report(quick), area, time.perf_counter()
    try:
        module = importlib.import_module(area)
        title = module.TITLE
        module.run(report)
    except Exception as error:  # What was measured so far is still worth keeping.
        traceback.print_exc()
        report.error(f"the area stopped early ({type(error).__name__})")
    record = {
        "title": title,
        "date": datetime.date.today().isoformat(),
        "seconds": round(time.perf_counter() - start),
        "machine": describe_machine(),
        "sections": report.sections,
    }
    with atomic_write(results / f"{area}.json") as stream:
        stream.write(json.dumps(record, indent=1, ensure_ascii=False, default=float) + "\n")
    sys.exit(bool(report.errors))


def main() -> int:
    areas = find_areas()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="AREA", help=f"any of {', '.join(areas)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, written to build/")
    parser.add_argument("--page", action="store_true", help="only write the page again")
    options = parser.parse_args()
    if unknown := set(options.only) - set(areas):
        parser.error(f"no area is called {', '.join(unknown)}; use any of {', '.join(areas)}")

    results = QUICK_FOLDER if options.quick else HERE / "results"
    page = (QUICK_FOLDER if options.quick else HERE.parent / "docs") / "timings.md"
    for folder in (results, page.parent):
        folder.mkdir(parents=True, exist_ok=True)
    failed = []
    for area in [] if options.page else options.only or areas:
        print(f"== {area}", flush=True)
        process = multiprocessing.get_context("spawn").Process(
            target=run_area, args=(area, options.quick, results)
        )
        process.start()
        process.join()
        if process.exitcode:
            failed.append(area)

    from page import write_page

    kept = [area for area in areas if (results / f"{area}.json").exists()]
    write_page(page, {a: json.loads((results / f"{a}.json").read_bytes()) for a in kept})
    print(f"Wrote {page}" + (f"; failed: {', '.join(failed)}" if failed else ""))
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
