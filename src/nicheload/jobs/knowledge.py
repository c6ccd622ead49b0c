"""Look into a method or a knowledge base, and export one."""

from pathlib import Path

import pandas as pd

from nicheload.analysis import comparison
from nicheload.curation import catalogue, checks, differences
from nicheload.errors import NicheloadError, unknown
from nicheload.exchange import files
from nicheload.io.files.atomic import refuse_overwriting
from nicheload.jobs.job import Job, Options, notices, one_table
from nicheload.kb.state import KnowledgeBase
from nicheload.options.shorthands import naming_shorthands
from nicheload.pipeline.method import load_method
from nicheload.pipeline.model import Model, open_kb
from nicheload.pipeline.opening import open_model, open_study, settings
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import collected
from nicheload.report import reference

_GRAPH_SUFFIXES = (".svg", ".png", ".dot")
_KINDS = ("species", "community")


def graph_file(options: Options) -> Path | None:
    """An output file that ends like a picture is the graph too."""
    if options.get("graph"):
        return Path(options["graph"])
    output = Path(options.get("output") or "")
    return output if output.suffix.lower() in _GRAPH_SUFFIXES else None


def rules(options: Options) -> Job:
    """The job's detail is the file of the graph, if one was drawn."""
    with naming_shorthands(options):
        method = load_method(options["method"], settings({**options, "parameters": None}))
    term, graph = options.get("term"), graph_file(options)
    if graph:
        table_file = options.get("output") if options.get("graph") else None
        Provenance(files=method.files).check_side_file("--graph", graph, [table_file])
        reference.draw_graph(method, term, graph)
    if options["parameters"]:
        job = one_table(reference.parameter_table(method), Provenance(files=method.files), detail=graph)
    else:
        table = reference.rule_table(method, term, options["variants"])
        job = one_table(table, Provenance(files=method.files), ("gives", "rule", "equation", "source"), graph)
    job.is_written = bool(options.get("graph")) or graph is None
    return job


def _opened(options: Options) -> KnowledgeBase:
    return open_kb(options.get("kb"), options.get("revision"))


def _listing(table: pd.DataFrame, kb: KnowledgeBase) -> Job:
    job = one_table(table, Provenance(other_kbs=[kb]))
    job.remarks = notices(kb)
    return job


def show(options: Options) -> Job:
    """The job's detail holds its tables by title."""
    kb = options.get("kb")
    model = kb if isinstance(kb, Model) else open_model(kb, options["method"], options)
    sheets = catalogue.show(model, options.get("name"), options.get("kind"))
    return one_table(pd.DataFrame(), Provenance(model), detail=sheets)


def search(options: Options) -> Job:
    if options.get("kind") not in (None, *_KINDS):
        raise NicheloadError(unknown("kind", options["kind"], _KINDS))
    kb = _opened(options)
    return _listing(catalogue.search(kb, options["text"], options.get("kind")), kb)


def known_check(name: str | None) -> None:
    names = [test.__name__ for test in checks.CHECKS]
    if name is not None and name not in names:
        raise NicheloadError(unknown("check", name, names))


def check(options: Options) -> Job:
    known_check(options.get("only"))
    kb = _opened(options)
    findings = checks.check(kb)
    if options.get("only"):
        findings = findings[findings["check"] == options["only"]]
    return _listing(findings, kb)


def diff(options: Options) -> Job:
    before, after = open_kb(options.get("before")), open_kb(options.get("after"))
    return one_table(
        differences.difference(before, after, options["provenance"]), Provenance(other_kbs=[before, after])
    )


def impact(options: Options) -> Job:
    """The sites whose results move if there are sites, else the limits that do. The job's detail holds both tables."""
    old, new = (
        open_model(options.get(state), options["method"], options).with_estimates(options["estimate"])
        for state in ("before", "after")
    )
    limits, kbs = differences.limit_changes(old, new), [old.kb, new.kb]
    if options.get("sites") is None:
        return one_table(limits, Provenance(other_kbs=kbs), detail=(limits, None))
    study = open_study(options["sites"], options.get("profiles"), old, {**options, "other_kbs": [new.kb]})
    step = comparison.Compare([comparison.Variant("before", old), comparison.Variant("after", new)])
    sites = comparison.moved_sites(collected(study.run(step, step.chunk_size)))
    return one_table(sites, Provenance(files=study.files, other_kbs=kbs), detail=(limits, sites))


def export(options: Options) -> tuple[KnowledgeBase, Path]:
    """Writes at once, and gives what was written where."""
    target = options.get("target") or options.get("output")
    if not target:
        raise NicheloadError("name a .xlsx file or a folder to export to")
    kb = _opened(options)
    refuse_overwriting(Path(target), [Path(kb.location)] if kb.location else [])
    files.export(kb, target, options.get("format"))
    return kb, Path(target)
