"""Every method, by name."""

from collections.abc import Mapping
from importlib import resources
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from raingrid.methods import fsu, gev, gumbel, lmoments, pooled, table, tn40

if TYPE_CHECKING:
    from raingrid.methods.model import DepthModel

_ALL = (fsu.METHOD, pooled.METHOD, gev.METHOD, tn40.METHOD, gumbel.METHOD, gev.GRIDDED)
ATLAS_METHODS = {method.name: method for method in _ALL}  # that a config may choose
_OF_SITES = (lmoments.METHOD, lmoments.GUMBEL, table.METHOD)
METHODS = ATLAS_METHODS | {method.name: method for method in _OF_SITES}
# By the value of `raingrid site --fit`.
SITE_FITS = {
    "gev": gev.METHOD.name,
    "gumbel": lmoments.GUMBEL.name,
    "lmoments": lmoments.METHOD.name,
}

DEFAULT_METHOD = fsu.METHOD.name  # of a config that names none
RECOMMENDED_METHOD = gev.METHOD.name
# Cross-validation scores these, simplest first, beside the config's own method.
REFERENCE_METHODS = (fsu.NEAREST, fsu.METHOD, pooled.METHOD)


def load_model(description: Mapping[str, Any]) -> "DepthModel":
    """The model that a build's manifest describes."""
    return resolve_name(METHODS[description["name"]].model).described_by(description)


def model_script(model: "DepthModel") -> str:
    """The page's copy of a model, in JavaScript."""
    folder, names = resources.files(__package__), (*model.scripts, f"{model.name}/model.js")
    return "\n".join(folder.joinpath(name).read_text("utf-8") for name in names)
