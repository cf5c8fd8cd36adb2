"""Models in MPS and LP files, which HiGHS reads."""

import gzip
import logging
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from skp_models.matrix.model import MatrixModel, Named, plain_model
from skp_models.solving.answering import answer_model
from skp_models.solving.settings import read_settings
from skp_or import InputError
from skp_or.extend.programs import Milp

_log = logging.getLogger("skp_or")
# By default HiGHS drops tiny entries, refuses huge ones, and takes a huge cost for infinite.
_AS_WRITTEN = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}
_LAST_LINES = {"mps": rb"^ENDATA", "lp": rb"(^|\s)end(\s|$)"}


def solve_file(path: str, options: Iterable[tuple[str, Any]], streams: list[Any]) -> dict[str, Any]:
    """What `skp-or solve` reports. `values` has every variable by name, if there is a solution."""
    settings, model = read_settings(options, "skp-or", "auto", _log), read_file(path)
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


def read_file(path: str) -> MatrixModel:
    kind = path.lower().removesuffix(".gz").rpartition(".")[2]
    with tempfile.TemporaryDirectory() as folder:
        head = _copy_plain(path, plain := Path(folder) / f"model.{kind}", kind)
        model = _read_with_highs(path, plain)
    lp, kinds = model.lp_, highspy.HighsVarType
    if model.hessian_.dim_:
        raise InputError(f"{path}: cannot honour the quadratic terms of the objective")
    names, types = list(lp.col_names_), list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_
    if not lp.num_col_ or len(set(names)) != lp.num_col_:
        raise InputError(f"{path}: the model has no variables, or two of the same name")
    for name, own in zip(names, types, strict=True):
        if own not in (kinds.kContinuous, kinds.kInteger):
            raise InputError(f"{path}: cannot honour the semi-continuous variable '{name}'")
    # PuLP writes the sense of an MPS file as a comment.
    maximise = lp.sense_ == highspy.ObjSense.kMaximize or head.startswith(b"*SENSE:Max")
    sign, own = 1.0 if maximise else -1.0, lp.a_matrix_
    cells = np.array(own.value_, float), np.array(own.index_, np.int64), np.array(own.start_)
    milp = Milp(
        sign * np.array(lp.col_cost_),
        np.array(lp.col_lower_),
        np.array(lp.col_upper_),
        np.array([own == kinds.kInteger for own in types]),
        csr_array(csc_array(cells, (lp.num_row_, lp.num_col_))),
        np.array(lp.row_lower_, float),
        np.array(lp.row_upper_, float),
    )
    rows = list(lp.row_names_) or [f"row {k + 1}" for k in range(lp.num_row_)]
    return plain_model(milp, list(map(Named, names)), list(map(Named, rows)), sign, lp.offset_)


def _copy_plain(path: str, plain: Path, kind: str) -> bytes:
    """Unpacked, and without a byte order mark. Gives its first bytes."""
    try:
        with open(path, "rb") as raw, open(plain, "w+b") as out:
            source: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            out.write(head := source.read(64).removeprefix(b"\xef\xbb\xbf"))
            shutil.copyfileobj(source, out)
            out.seek(max(out.tell() - 2**16, 0))
            tail = out.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    # HiGHS would take the first half of an LP file for the whole.
    if not re.search(_LAST_LINES[kind], tail, re.IGNORECASE | re.MULTILINE):
        last = "ENDATA" if kind == "mps" else "End"
        raise InputError(f"{path}: it is cut short or no {kind.upper()} file, as it lacks '{last}'")
    return bytes(head)


def _read_with_highs(path: str, plain: Path) -> Any:
    highs, log = highspy.Highs(), plain.with_suffix(".log")
    for name, value in ({"log_to_console": False, "log_file": str(log)} | _AS_WRITTEN).items():
        highs.setOptionValue(name, value)
    status = highs.readModel(str(plain))
    highs.setOptionValue("log_file", "")
    text = log.read_text("utf-8", "replace").replace(str(plain), path)
    remarks = re.findall(r"^(?:WARNING|ERROR):\s*(.*)", text, re.MULTILINE)
    if status == highspy.HighsStatus.kError:
        raise InputError(
            f"{path}: HiGHS cannot read it: {'; '.join(remarks[:3]) or 'no reason given'}"
        )
    for remark in remarks[:5]:
        _log.warning("skp-or: %s: %s", path, remark)
    return highs.getModel()
