"""The demo, the template, and a look at a file."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from nicheload.analysis import inspection
from nicheload.errors import collected_warnings
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.jobs.job import Job, Options, notices, one_table
from nicheload.pipeline.model import open_kb
from nicheload.pipeline.opening import main_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.report import examples


@dataclass(frozen=True)
class Demo:
    folder: Path
    files: list[str]
    # The words of a command line that name the example's sites, profiles and knowledge base.
    inputs: list[str]


def demo(options: Options) -> Job:
    """Writes all files at once. The job's table is the result of `assess`, and its detail a `Demo`."""
    from nicheload.report import example_region
    from nicheload.report.permit import example

    kb, folder = open_kb(options.get("kb"), options.get("revision")), Path(options["output"])
    sites, profiles = examples.copy_example(folder)
    habitats, rasters = example.write_case(folder)
    run = example.write_run(folder)
    # Without the geo extra, the habitats are a table that holds the project's load.
    if rasters:
        rasters = {"project_n_kg": run}
    chosen = ["--kb", f"{kb.location}@{kb.revision}"] if kb.location else []
    inputs = [str(sites), "--profiles", str(profiles), *chosen]
    case = [str(habitats), *(f"--raster={name}={path}" for name, path in rasters.items()), "--estimate", *chosen]
    lines = {
        "results.csv": ["assess", "--all-terms", *inputs],
        "report.html": ["report", *inputs],
        "report-acid-beech.html": ["report", "--site", "acid-beech", *inputs],
        example.REPORT: ["report", "--permit", "--language", "de", "--title", example.TITLE, *case],
    }
    maps = example_region.write_region(folder / example_region.FOLDER)
    if maps:
        lines[example_region.REPORT] = ["report", *maps, *chosen]
    results = {}
    # The warnings would be about our own example files.
    with collected_warnings():
        for name, words in lines.items():
            # The knowledge base goes along as it is, since one that Python made has no file.
            results[name] = collect(Call.of_words([*words, "-o", str(folder / name)]).with_options(kb=kb))
    job = one_table(results["results.csv"], Provenance(), detail=Demo(folder, list(lines), inputs))
    job.remarks, job.is_written = notices(kb), False
    return job


def template(options: Options) -> pd.DataFrame:
    if options.get("output"):
        examples.write_template(options["output"], options["profiles"], options["german"], options["language"])
    return examples.template(options["profiles"])


def inspect(options: Options) -> inspection.Inspection:
    kb = open_kb(options.get("kb"), options.get("revision"))
    return inspection.inspect(main_table(options.get("file"), options), kb, options.get("kind"), options.get("crs"))
