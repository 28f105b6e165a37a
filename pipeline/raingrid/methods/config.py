"""A whole config: the shared tables, the choice of method, and each method's own tables."""

import os
import re
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic import ValidationInfo, create_model, field_validator, model_validator

from raingrid.config.climate import ClimateSettings
from raingrid.config.loading import read_config
from raingrid.config.mapping import Kriging, VariogramSetting
from raingrid.config.settings import Settings
from raingrid.methods import trend
from raingrid.methods.registry import ATLAS_METHODS, DEFAULT_METHOD


class _KrigingOfKnownMaps(Kriging):
    @field_validator("variograms")
    @classmethod
    def _known(cls, given: dict[str, VariogramSetting]) -> dict[str, VariogramSetting]:
        known = [pattern for method in ATLAS_METHODS.values() for pattern in method.variograms]
        for name in given:
            if not any(re.fullmatch(pattern, name) for pattern in known):
                usual = ", ".join(ATLAS_METHODS[DEFAULT_METHOD].variograms)
                raise ValueError(f"no map is named {name!r}; try {usual}")
        return given


class _SettingsOfKnownMethods(Settings):
    @model_validator(mode="before")
    @classmethod
    def _method_for_grid(cls, given: Any) -> Any:
        """Only gev uses gridded rainfall, and with no gauges it becomes the gridded method."""
        if not (isinstance(given, dict) and isinstance(inputs := given.get("inputs"), dict)):
            return given
        method = given.get("method")
        if not inputs.get("gridded"):
            if method == "gridded":
                raise ValueError('method = "gridded" needs inputs.gridded')
            return given
        if method not in (None, "gev", "gridded"):
            raise ValueError(f'the {method} method cannot use inputs.gridded; set method = "gev"')
        has_gauges = any(map(inputs.get, ("daily", "subdaily", "events", "maxima")))
        climate = given.get("climate")
        if not has_gauges and isinstance(climate, dict) and climate.get("trend"):
            raise ValueError("climate.trend needs gauges; with a grid alone, query with --warming")
        return given | {"method": "gev" if has_gauges else "gridded"}

    @field_validator("climate")
    @classmethod
    def _can_fit_trend(cls, climate: ClimateSettings, info: ValidationInfo) -> ClimateSettings:
        able = [name for name, method in ATLAS_METHODS.items() if trend.STEP in method.steps]
        chosen = info.data.get("method")  # None if it was refused
        if climate.trend and chosen and chosen not in able:
            raise ValueError(
                f"the {chosen} method cannot fit a trend; set method to {' or '.join(able)}, "
                "or leave out climate.trend and query with --warming"
            )
        return climate


def _fields() -> dict[str, Any]:
    own = {
        key: resolve_name(path) for m in ATLAS_METHODS.values() for key, path in m.tables.items()
    }
    tables = {"kriging": _KrigingOfKnownMaps, **own}
    choice = Literal[tuple(ATLAS_METHODS)], DEFAULT_METHOD
    return {"method": choice, **{key: (table, table()) for key, table in tables.items()}}


Config: type[Settings] = create_model(
    "Config", __base__=_SettingsOfKnownMethods, __module__=__name__, **_fields()
)


def load_settings(
    path: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """A config file's settings. ``overrides`` go by dotted key, and None removes a key."""
    return read_config(Config, path, overrides)
