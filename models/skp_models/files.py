"""Models in MPS and LP files, which HiGHS reads."""

import logging
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from skp_models.file_text import load_text, own_name, pulp_release, stated_sense, with_safe_names
from skp_models.matrix.model import MatrixModel, Named, plain_model
from skp_models.solving.answering import answer_model
from skp_models.solving.plans import plans_of
from skp_models.solving.settings import Settings, read_settings
from skp_or import InputError
from skp_or.extend.programs import Milp

_log = logging.getLogger("skp_or")
# By default HiGHS drops tiny entries, refuses huge ones, and takes a huge cost for infinite.
_AS_WRITTEN = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}
_SENSES = {"max": 1.0, "min": -1.0}


def solve_file(path: str, options: Iterable[tuple[str, Any]], streams: list[Any]) -> dict[str, Any]:
    """Solve a model file, and return what `skp-or solve` reports.

    Its `values` has every variable by name, if there is a solution.
    """
    model, settings = _opened(path, list(options))
    answer = answer_model(model, settings, streams)
    names = [variable.name for variable in model.variables]
    values = None if answer.values is None else (answer.values + 0.0).tolist()
    return {
        "status": answer.status,
        "objective": answer.objective,
        "bound": answer.bound,
        "sense": "maximize" if model.sign > 0 else "minimize",
        "variables": len(names),
        "constraints": len(model.constraints),
        "recognised": answer.form,
        "obstacle": answer.obstacle,
        "reason": answer.cause or None,
        **{key: getattr(answer, key) for key in ("algorithm", "nodes", "seconds", "details")},
        "labels": [names[j] for j in answer.sites if values and values[j] > 0.5],
        "values": values and dict(zip(names, values, strict=True)),
    }


def alternatives_of_file(
    path: str, options: Iterable[tuple[str, Any]], count: int, differ_by: int, within: float | None
) -> tuple[str, list[dict[str, Any]]]:
    """The status of a model file's best plans, and a row for each with all its `values`."""
    model, settings = _opened(path, list(options))
    plans = plans_of(model, settings, count, differ_by, within)
    values = ({variable.name: value for variable, value in own.values} for own in plans)
    return plans.status, [
        row | {"values": own} for row, own in zip(plans.rows(), values, strict=True)
    ]


def _opened(path: str, options: list[tuple[str, Any]]) -> tuple[MatrixModel, Settings]:
    settings = read_settings([own for own in options if own[0] != "sense"], "skp-or", "auto", _log)
    return read_file(path, dict(options).get("sense")), settings


def read_file(path: str, sense: str | None = None) -> MatrixModel:
    """Read a model. A `sense`, "max" or "min", applies to the objective as the file has it."""
    kind = path.lower().removesuffix(".gz").rpartition(".")[2]
    text = load_text(path, kind)
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / f"model.{kind}").write_bytes(with_safe_names(text, kind).encode())
        model = _read_with_highs(path, plain)
    lp, kinds = model.lp_, highspy.HighsVarType
    if model.hessian_.dim_:
        raise InputError(f"{path}: cannot honour the quadratic terms of the objective")
    names, types = (
        [*map(own_name, lp.col_names_)],
        list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_,
    )
    if not lp.num_col_ or len(set(names)) != lp.num_col_:
        raise InputError(f"{path}: the model has no variables, or two of the same name")
    for name, own in zip(names, types, strict=True):
        if own not in (kinds.kContinuous, kinds.kInteger):
            raise InputError(f"{path}: cannot honour the semi-continuous variable '{name}'")
    sign, factor = _sense_and_factor(path, text, kind, sense, lp)
    own = lp.a_matrix_
    cells = np.array(own.value_, float), np.array(own.index_, np.int64), np.array(own.start_)
    milp = Milp(
        sign * factor * np.array(lp.col_cost_),
        np.array(lp.col_lower_),
        np.array(lp.col_upper_),
        np.array([own == kinds.kInteger for own in types]),
        csr_array(csc_array(cells, (lp.num_row_, lp.num_col_))),
        np.array(lp.row_lower_, float),
        np.array(lp.row_upper_, float),
    )
    rows = [*map(own_name, lp.row_names_)] or [f"row {k + 1}" for k in range(lp.num_row_)]
    return plain_model(
        milp, list(map(Named, names)), list(map(Named, rows)), sign, factor * lp.offset_
    )


def _sense_and_factor(
    path: str, text: str, kind: str, sense: str | None, lp: Any
) -> tuple[float, float]:
    """The file's sense, and the factor that undoes its writer's negation of the objective.

    The sense is 1 to maximise, and -1 to minimise.
    """
    if sense is not None:
        if (sign := _SENSES.get(str(sense).lower()[:3])) is None:
            raise InputError(f"the sense must be max or min, not {sense!r}")
        return sign, 1.0
    if lp.sense_ == highspy.ObjSense.kMaximize:
        return 1.0, 1.0
    if text.lstrip().startswith("*SENSE:Max"):  # PuLP's comment.
        if (release := pulp_release(text)) is None and np.any(lp.col_cost_):
            raise InputError(
                f"{path}: it is marked as a maximum, but PuLP 4 negates such an objective and "
                "PuLP 3 does not; give --sense min if it is negated, and otherwise --sense max"
            )
        return 1.0, -1.0 if release == 4 else 1.0
    if not stated_sense(text, kind):
        _log.warning(
            "skp-or: %s does not say whether to minimise or maximise. It is minimised, as is the "
            "rule for MPS; if its writer has lost the sense, give --sense max",
            path,
        )
    return -1.0, 1.0


def _read_with_highs(path: str, plain: Path) -> Any:
    highs, log = highspy.Highs(), plain.with_suffix(".log")
    for name, value in ({"log_to_console": False, "log_file": str(log)} | _AS_WRITTEN).items():
        highs.setOptionValue(name, value)
    status = highs.readModel(str(plain))
    highs.setOptionValue("log_file", "")
    text = own_name(log.read_text("utf-8", "replace")).replace(str(plain), path)
    remarks = re.findall(r"^(?:WARNING|ERROR):\s*(.*)", text, re.MULTILINE)
    if status == highspy.HighsStatus.kError:
        raise InputError(
            f"{path}: HiGHS cannot read it: {'; '.join(remarks[:3]) or 'no reason given'}"
        )
    for remark in remarks[:5]:
        _log.warning("skp-or: %s: %s", path, remark)
    return highs.getModel()
