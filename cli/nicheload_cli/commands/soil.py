"""Minerals and carbon of the soil."""

from pathlib import Path
from typing import Annotated

from nicheload_cli.apps import app
from nicheload_cli.delivery import Provenance, deliver, run_study
from nicheload_cli.options import MethodName, ModelOptions, Output, Reading, Running, SiteFile, SiteOptions, argument
from nicheload_cli.terminal import say
from nicheload_cli.wiring import command

_PANEL = "Analysis"


@command(app, "minerals", _PANEL)
def minerals(
    reading: Reading,
    out: Output,
    profiles: Annotated[Path, argument("PROFILES", "Horizons or samples with total elements or oxides.")],
    method: MethodName = "de-2023",
) -> None:
    """Normative minerals from total element contents, with their ranges, after A2M."""
    from nicheload.analysis.normative import mineral_tables
    from nicheload.io.open import open_source
    from nicheload.pipeline.model import Model
    from nicheload.soil.profiles import PROFILE_COLUMNS

    model, source = (
        Model.of(None, method, language=out.language),
        open_source(reading.main(profiles), PROFILE_COLUMNS, "the profiles"),
    )
    main = ("quartz", "k_feldspar", "albite", "anorthite", "hornblende", "illite", "apatite", "calcite", "minerals_sum")
    shown = ("profile_id", "site_id", "top_cm", "bottom_cm", *(f"{name}_pct" for name in main))
    deliver(
        mineral_tables(source, model.method, out.language),
        out,
        Provenance(model, [profiles], source=source),
        shown,
        source.name,
    )


@command(app, "carbon", _PANEL)
def carbon(model: ModelOptions, inputs: SiteOptions, out: Output, running: Running, sites: SiteFile = None) -> None:
    """The soil's carbon and nitrogen, and its greenhouse gases today and under the near-natural target."""
    from nicheload.pipeline.steps.assess import GASES, carbon_step
    from nicheload.rules.carbon.greenhouse_gases import SCOPE

    study = inputs.open(sites, model.open(out.language))
    say(f"note: {SCOPE}")
    shown = ("current_use", "target_use", "organic_soil", "soil_c_t", "soil_n_change_kg", "n_immobilisation_kg", *GASES)
    run_study(study, carbon_step(study), out, running, shown)
