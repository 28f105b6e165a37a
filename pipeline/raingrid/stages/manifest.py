"""What goes into a build's manifest."""

from collections.abc import Mapping
from typing import Any

from raingrid import __version__
from raingrid.config.settings import Settings
from raingrid.engine.cache import StageResult
from raingrid.engine.runner import Runner
from raingrid.storage.digests import digest_of, installed_libraries, product_version
from raingrid.storage.json_files import plain
from raingrid.storage.manifest import FORMAT_VERSION


def build_id(results: Mapping[str, StageResult]) -> str:
    """The id that the depth rasters carry; or, in a build that stops short, one of its files."""
    if "depths" in results and "build_id" in results["depths"].facts:
        return results["depths"].facts["build_id"]
    files = {
        name: digest
        for stage, result in results.items()
        for name, digest in result.published.items()
        if stage not in ("changes", "report") and not name.endswith(".gpkg")
    }
    return digest_of([files, [r.facts["model"] for r in results.values() if "model" in r.facts]])[
        :16
    ]


def compose(
    settings: Settings,
    runner: Runner,
    *,
    until: str | None,
    replaces: str | None,
) -> dict[str, Any]:
    results = runner.results
    site = results["grid"].facts.get("site") if "grid" in results else None
    return {
        "format_version": FORMAT_VERSION,
        "raingrid_version": __version__,
        "raingrid_source": product_version(),
        "build_id": build_id(results),
        "replaces": replaces,
        "until": until,
        "method": settings.method,
        **({"site": site} if site else {}),
        "attribution": settings.outputs.attribution,
        "warnings": list(dict.fromkeys(text for r in results.values() for text in r.warnings)),
        "settings": runner.names.within(plain(settings.model_dump(mode="json"))),
        # The changes have a file of their own, as every query has to read this one.
        "stages": {name: r.facts | r.counts for name, r in results.items() if name != "changes"},
        "libraries": installed_libraries(),
        "inputs": {
            key: {runner.names.of(path): runner.digests.of_input(path) for path in paths}
            for key, paths in runner.inputs.items()
            if paths
        },
        "files": {n: digest for r in results.values() for n, digest in r.published.items()},
    }
