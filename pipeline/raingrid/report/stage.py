"""The report stage: one page that opens from disk and holds all that it shows."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd
from pydantic import BaseModel

from raingrid.atlas.changes import describe
from raingrid.atlas.climates import build_climate
from raingrid.atlas.flags import MEANINGS
from raingrid.atlas.parameters import Parameters
from raingrid.engine.stage import Context
from raingrid.methods.model import output_table
from raingrid.methods.registry import METHODS, load_model, model_script
from raingrid.readers.places import GAZETTEER_CREDIT, PLACE_COLUMNS, gazetteer_towns, read_places
from raingrid.report import gauge_data, page_data
from raingrid.report.evidence import evidence_data
from raingrid.report.rendering import (
    About,
    packed_bytes,
    packed_json,
    packed_table,
    render,
    table_data,
    year_range,
)
from raingrid.spatial.grid import Grid
from raingrid.storage.scores import fingerprint, read_validation, score_tables
from raingrid.writers.spreadsheet import write_csv

_NOT_LISTED = ("outputs.directory", "outputs.attribution")


def run(context: Context, build_id: str) -> None:
    files, facts, settings = context.earlier_files, context.earlier_facts, context.settings
    model = load_model(facts["parameters"]["model"])
    parameters = Parameters.among(files)
    durations_min, frequencies = output_table(model, settings.outputs)
    flags = [[model.flags(m, each.return_period) for each in frequencies] for m in durations_min]
    listed_settings = dict(_flattened(vars(settings)))
    site = facts["grid"].get("site")

    findings = gauge_data.build_table(files, "quality.csv", gauge_data.FINDING_COLUMNS)
    listed_findings = gauge_data.listed_findings(findings)
    maxima = gauge_data.annual_maxima(files, model)
    gauges = gauge_data.gauge_table(
        files, findings, maxima, _years_needed(settings.method, listed_settings)
    )
    described_maxima, packed_maxima = gauge_data.maxima_data(maxima, gauges.index, model)
    described_map, layers = page_data.map_data(parameters)
    catchments, catchment_rows = page_data.catchment_data(
        files, len(durations_min) * len(frequencies)
    )
    towns = pd.DataFrame(columns=PLACE_COLUMNS) if site else _towns(context, parameters.grid)
    surfaces = {n: s for stage in facts.values() for n, s in stage.get("surfaces", {}).items()}
    changes = facts.get("changes", {}).get("summary")
    inputs = {
        key: [path.name for path in paths]
        for key, paths in context.inputs.items()
        if paths and key != "validation"
    }
    about = About(
        title=settings.outputs.title,
        method=METHODS[settings.method].title,
        build_id=build_id,
        crs=described_map["grid"]["crs"],
        cell_m=parameters.grid.cell_m,
        gauges=int((gauges["use"] == "depths").sum()),
        years=year_range(facts.get("maxima", {}).get("gauge_years", ())),
        season=facts.get("maxima", {}).get("season"),
        start_month=settings.period.start_month,
        attribution=settings.outputs.attribution,
        warnings=list(dict.fromkeys(text for each in facts.values() for text in each["warnings"])),
        flag_meanings=MEANINGS,
        site=site,
        source=facts["parameters"].get("source"),
        gridded=facts["grid"].get("gridded", {}).get("description"),
        town_credit=GAZETTEER_CREDIT if len(towns) and "places" not in inputs else None,
    )
    data = {
        "about": asdict(about),
        "defaults": {"units": settings.outputs.units, "profile": settings.outputs.storm_profile},
        "map": described_map,
        "table": table_data(durations_min, frequencies) | {"flags": flags},
        "model": facts["parameters"]["model"] | {"constants": model.page_constants()},
        "needs": [*model.parameters, *model.limit_parameters],
        "is_bilinear": model.is_bilinear,
        "climates": page_data.climate_data(model, build_climate(facts), settings.outputs.warming_c),
        "storms": page_data.storm_data(model, durations_min, frequencies),
        "catchments": catchments,
        "areal_reduction": inputs.get("areal_reduction", []),
        "maxima": described_maxima,
        "record": site and gauge_data.record_data(files, parameters, model, site),
        "evidence": [] if site else evidence_data(maxima, gauges, parameters, model),
        "surfaces": surfaces,
        "changes": changes and changes["map"],
    }
    page = render(
        "page.html",
        packed={
            "data": packed_json(data),
            "coast": packed_bytes(files["outline.json"].read_bytes()),
            "layers": layers,
            "towns": packed_table(towns),
            "gauges": packed_table(gauges.reset_index()),
            "maxima": packed_maxima,
            "findings": packed_table(listed_findings),
            "catchment_rows": catchment_rows,
        },
        data=data,
        about=about,
        model_script=model_script(model),
        is_gridded_only="gridded_only" in flags[0][0],
        facts=facts,
        uses=gauges.groupby("use", observed=True).size().to_dict(),
        flag_counts=findings.groupby(["flag", "action"]).size().to_dict(),
        findings_left_out=len(findings) - len(listed_findings),
        validation=_validation(context),
        was_validated=bool(context.inputs["validation"]),
        changes=changes and describe(changes),
        inputs=inputs,
        settings=listed_settings,
    )
    context.output("report.html").write_text(page, encoding="utf-8", errors="backslashreplace")


def _years_needed(method: str, settings: Mapping[str, str]) -> str:
    key = f"{method}.min_years"
    if key not in settings:
        return ", too few to fit"
    return f"; a fit needs {settings[key]} ({key}) that have every duration"


def _towns(context: Context, grid: Grid) -> pd.DataFrame:
    """The user's places, which are published for the sheet to use, or else the gazetteer's."""
    if paths := context.inputs.get("places"):
        places = read_places(paths, grid.bounds_m, grid.crs)
        write_csv(places.drop(columns=["region", "other_names"]), context.output("places.csv"))
        return places
    # As a job, so that a rebuild on the same grid does not search the gazetteer again.
    (towns,) = context.map(gazetteer_towns, [(grid.bounds_m, grid.crs)], "gazetteers read")
    return towns


def _validation(context: Context) -> dict[str, Any] | None:
    """The verdict and the tables of scores, if these very inputs and settings were validated."""
    for path in context.inputs["validation"]:
        expected = fingerprint(context.settings, context.inputs, context.digest)
        if (scores := read_validation(path, expected)) is not None:
            return {"verdict": scores.attrs["verdict"], "tables": score_tables(scores)}
    return None


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Settings that have a value, by dotted key. The page is sent to others, so it has no path."""
    for key, value in table.items():
        value = value.model_dump(mode="json") if isinstance(value, BaseModel) else value
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value not in (None, []) and prefix + key not in _NOT_LISTED:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
