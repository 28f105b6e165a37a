"""How a rebuild differs from the build that it replaces, and whether that is too much."""

from typing import Any

from raingrid.config.running import Publish
from raingrid.engine.publish import Publisher
from raingrid.engine.stage import Context, Stage
from raingrid.errors import InputError
from raingrid.storage.json_files import read_json, write_json

CHANGES = Stage("changes", "raingrid.stages.changes:run", after=("depths", "catchments"))

_FILE = "changes.json"


def predecessor(publisher: Publisher, new_id: str) -> str | None:
    """The id of the last build that had other values than these."""
    old = publisher.manifest
    if old is None or not publisher.is_complete:
        return None
    return old.get("replaces") if old["build_id"] == new_id else old["build_id"]


def run(context: Context, publisher: Publisher, new_id: str) -> None:
    old, summary = publisher.manifest, None
    if old and publisher.is_complete and old["build_id"] != new_id:
        from raingrid.atlas.changes import ComparedBuild, compare, is_compared

        names = [name for name in old["files"] if is_compared(name) and publisher.is_intact(name)]
        old_files = {name: publisher.directory / name for name in names}
        summary = compare(
            ComparedBuild(old["build_id"], old_files), ComparedBuild(new_id, context.earlier_files)
        )
    elif publisher.is_intact(_FILE):
        summary = read_json(publisher.directory / _FILE)
    context.facts["summary"] = summary
    if summary:
        write_json(summary, context.output(_FILE), indent=None)


def check_limits(summary: dict[str, Any], limits: Publish) -> None:
    """Refuse a change that [publish] does not allow."""
    # Someone who limits change would not want much of the data to go unnoticed either.
    loss_key = "max_change_percent" if limits.max_loss_percent is None else "max_loss_percent"
    for key, excess in (("max_change_percent", _excess_change), (loss_key, _excess_loss)):
        limit_percent = getattr(limits, key)
        if limit_percent is not None and (cause := excess(summary, limit_percent)):
            raise InputError(
                f"not published: {cause} publish.{key} = {limit_percent:g}. The last build "
                f"stands. To accept the change, build again with --set publish.{key}="
                + ("100" if key == "max_loss_percent" else "")
            )


def _excess_change(summary: dict[str, Any], limit_percent: float) -> str | None:
    largest, area = summary["largest"], summary["area_km2"]
    if not summary["rasters"]:
        return "the two builds have no depths in common, so the change cannot be held to"
    if largest and abs(largest["percent"]) > limit_percent:
        place = f"{largest['easting']:.0f}, {largest['northing']:.0f}"
        return f"{largest['raster']} moves by {largest['percent']:+.3g}% at {place}, more than"
    if (lost_percent := 100 * area["lost"] / (area["lost"] + area["both"])) > limit_percent:
        return f"{lost_percent:.3g}% of the area loses its values, more than"
    return None


def _excess_loss(summary: dict[str, Any], limit_percent: float) -> str | None:
    losses = summary["maxima"]
    if losses and losses["lost_percent"] > limit_percent:
        share = f"{losses['lost_percent']:.3g}% of the {losses['duration']} annual maxima"
        return f"{share} are lost, more than"
    return None
