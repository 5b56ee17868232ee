"""paper: the report's tables as LaTeX, the references, and a paragraph of methods from the runs' own settings."""

from pathlib import Path
from typing import Any

from quakemill.config.entries import Entry
from quakemill.config.schema import SPLITS
from quakemill.data.sources import is_named
from quakemill.data.store import Store
from quakemill.evaluation.runs import PICKS, PREDICTIONS, Run
from quakemill.files import write_text
from quakemill.layout import REPORT, STORE
from quakemill.paper.citations import Bibliography, data_set_keys
from quakemill.paper.latex import as_latex, figures_of, tables_of
from quakemill.paper.templates import fill_latex, number
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs
from quakemill.signal.constants import p_latest

_AUGMENTATION = (
    "flip_polarity",
    "rotate_horizontals",
    "scale_horizontals",
    "drop_channels",
    "mix_noise",
    "replay",
    "early_warning",
)
_OF_PICKERS = ("shift", "noise_windows", "coda_windows", "second_event", "foreshocks", "gaps")


def paper(context: Context) -> None:
    config, store = context.plan.config, Store(context.plan.root / STORE)
    page = (context.results / REPORT).read_text("utf-8")
    tables, bibliography = tables_of(page, "Simulated data." * store.simulated), Bibliography()
    for table in tables:
        write_text(context.out / "tables" / f"{table.name}.tex", table.tabular)
    has_importances = any(table.name.startswith("importances") for table in tables)
    facts = _data(context, store, bibliography) | _models(context) | {"has_importances": has_importances}
    citing = {"cite": bibliography.cite, "cite_model": bibliography.cite_model}
    write_text(context.out / "methods.tex", fill_latex("methods.tex", config=config, **facts, **citing))
    write_text(context.out / "references.bib", bibliography.bibtex())
    write_text(
        context.out / "paper.tex", fill_latex("paper.tex", config=config, tables=tables, figures=figures_of(page))
    )


def _data(context: Context, store: Store, bibliography: Bibliography) -> dict[str, Any]:
    config, events = context.plan.config, store.metadata.query("not is_noise").groupby("split")["event"].nunique()
    sources = [config.data.source, *(one.source for one in config.data.others.values())]
    further = [one.source for one in config.evaluation.test_sets.values()]
    keys = {
        Path(source).name: data_set_keys(Path(source).name, is_named(source, context.plan.root))
        for source in (*sources, *further)
    }
    cited = {
        source: as_latex(name := Path(source).name) + bibliography.cite(keys[name]) for source in (*sources, *further)
    }
    is_given = any("own split is kept" in note for note in store.notes)
    order = "in order of time" if config.data.split.by == "time" else "drawn at random"
    return {
        "store": store,
        "task": context.job.task,
        "section": context.settings,
        "data_sets": ", ".join(cited[source] for source in sources),
        "test_sets": ", ".join(cited[source] for source in further)
        * bool(context.job.task in ("magnitude", "monitoring")),
        "uncited": [name for name, found in keys.items() if not found and not store.simulated],
        "counts": {"records": f"{len(store.metadata):,}"} | {name: f"{events.get(name, 0):,}" for name in SPLITS},
        "split": "as the source has them" if is_given else order,
        "p_latest": p_latest(config.window.samples),
    }


def _models(context: Context) -> dict[str, Any]:
    entries, trainings = context.plan.entries[context.job.task], context.needed("train")
    runs = {name: [Run(context.plan.path(job)) for job in trainings if job.entry is entries[name]] for name in entries}
    models = {name: _model(entries[name], own) for name, own in runs.items() if own}
    evaluations = [own[0] for own in evaluated_runs(context).values()]
    return {
        "networks": [model for model in models.values() if model["role"] in ("network", "generator")],
        "baselines": [model for model in models.values() if model["role"] == "baseline"],
        "variants": [
            {"name": name, "base": entry.variant_of, "changes": _listed(entry.changes.options | entry.changes.training)}
            for name, entry in entries.items()
            if entry.variant_of and name in models
        ],
        "picks": any(len(run.results(PICKS)) for run in evaluations),
        "magnitudes": any(len(run.results(PREDICTIONS)) for run in evaluations),
        "version": ", ".join(sorted({model["code"]["quakemill"] for model in models.values()})),
    }


def _model(entry: Entry, runs: list[Run]) -> dict[str, Any]:
    """Return the first run's facts, with the options and the augmentation that it really had."""
    facts = runs[0].facts
    shown = () if facts.get("published") else facts["options"]
    options = {key: facts["options"][key] for key in shown if facts["options"][key] is not None}
    kinds = (*_AUGMENTATION, *_OF_PICKERS) if facts.get("dev_pick_error") is not None else _AUGMENTATION
    return facts | {
        "seeds": len({run.facts["seed"] for run in runs}),
        "settings": _listed(options),
        "augmentation": _listed({key: facts["recipe"][key] for key in kinds if facts["recipe"].get(key)}),
        "search": entry.search,
    }


def _listed(settings: dict[str, Any]) -> list[str]:
    return [f"{key} = {number(value)}" for key, value in settings.items()]
