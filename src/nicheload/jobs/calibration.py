"""Hold the niches of a knowledge base against a survey."""

from pathlib import Path

from nicheload.curation.calibration import result
from nicheload.errors import NicheloadError
from nicheload.io.write import check_suffix
from nicheload.jobs.job import Job, Options, one_table, paths_of
from nicheload.pipeline.opening import main_table, open_model, other_table
from nicheload.pipeline.record.provenance import Provenance


def calibrate(options: Options) -> Job:
    """The job's table holds the niches, and its detail is the `Calibration`. The plot is written at once."""
    if options.get("sites") is None:
        raise NicheloadError("name the table of measured factors with --sites")
    model = open_model(options.get("kb"), options["method"], options)
    releves, sites = main_table(options.get("releves"), options), other_table(options["sites"], options)
    provenance, plot, output = Provenance(model, paths_of(releves, sites)), options.get("plot"), options.get("output")
    if output and output != "-":
        check_suffix(Path(output))
    if plot:
        provenance.check_side_file("--plot", Path(plot), [output])
    calibration = result.calibrate(
        model,
        releves,
        sites,
        species=options["species"],
        factors=options["factor"],
        least_occurrences=options["min_occurrences"],
        trees=options["trees"],
    )
    if plot:
        from nicheload.report.figures.occurrences import occurrence_plot
        from nicheload.report.plots import save

        save(occurrence_plot(calibration.findings, model.language), plot)
    return one_table(calibration.niches, provenance, detail=calibration)
