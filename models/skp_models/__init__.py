"""Pyomo models of a `Problem`, and the `Problem` in a Pyomo model."""

from typing import TYPE_CHECKING

from skp_models.term import submodular as submodular
from skp_or.lazy import load_on_use

if TYPE_CHECKING:
    from skp_models.building import add_cut as add_cut
    from skp_models.building import compact_model as compact_model
    from skp_models.building import nemhauser_wolsey_model as nemhauser_wolsey_model
    from skp_models.recognition import Recognition as Recognition
    from skp_models.recognition import recognise as recognise

load_on_use(
    __name__,
    building="add_cut compact_model nemhauser_wolsey_model",
    recognition="Recognition recognise",
    term="submodular",
)
