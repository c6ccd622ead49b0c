"""Derive a new community from a species list or from uploaded relevés."""

from typing import Any

import pandas as pd
from fastapi import APIRouter
from fastapi.responses import Response

from nicheload.errors import NicheloadError
from nicheload.jobs.calls import Call
from nicheload_cli.web.releves import ReleveUpload
from nicheload_cli.web.workspace import Attempt, Bench, Form

router = APIRouter()


@router.get("/derive")
def derive_form(bench: Bench) -> Response:
    return bench.page("derive.html")


@router.post("/derive")
def derive(bench: Bench, form: Form) -> Response:
    codes = {name: form.get(name, "").strip() for name in ("eunis", "natura2000")}
    without = [name for line in form.get("without", "").splitlines() for name in line.split(";") if name.strip()]
    if proposed := form.get("set_aside"):
        without += proposed.split(";")
    without = [name.strip() for name in without]
    form = {**form, "without": "\n".join(without)}
    try:
        key = form.get("releves")
        species = bench.jobs.get(key, ReleveUpload).releves if key else form.get("species", "").splitlines()
        values = {"species": species, "eunis": codes["eunis"], "without": without}
        derivation = Call.of("limits", values | {"kb": bench.model.kb, "language": bench.language}).open().detail
    except NicheloadError as error:
        return bench.page("derive.html", Attempt(422, error.message, typed=form))
    outcome: Any = Attempt(typed=form)
    if form.get("action") == "save":
        made: list[int] = []
        outcome = bench.edit(
            form,
            lambda draft: made.append(derivation.add_to(draft, form.get("name", ""), "skip" in form, **codes)),
            lambda: f"/community/{made[0]}",
        )
    if not isinstance(outcome, Attempt):
        return outcome
    # As objects, the messages in these rows keep their parts.
    clashes = derivation.clashes.assign(
        others_need=pd.Series([row["others_need"] for row in derivation.clash_rows], dtype=object)
    )
    return bench.page("derive.html", outcome, derivation=derivation, clashes=clashes, limits=derivation.limits.iloc[0])
