"""A second cover, once the first is required."""

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import NEAR


def split_off_first_covers(work: PresolvedModel) -> bool:
    """Write u <= covers - 1 as covers >= 1 and first + u <= covers, with a new variable `first`.

    It gains more than u, so it is 1 in every best solution, and its gain is taken off again.
    """
    milp, own = work.milp, work.halves
    rising, columns = own.weights > 0, own.columns
    suffices = -own.weights >= -own.most[own.half] * (1 - NEAR)
    is_site = milp.integer & (milp.lower >= 0)
    suits = np.where(rising, work.rewarded_singletons[columns], is_site[columns] & suffices)
    halves = np.flatnonzero(own.one_sided & own.mixed & (own.most < 0) & own.all_of(suits))
    if not len(halves):
        return False
    rates = own.extremes(np.where(rising, milp.gain[columns] / own.weights, 0.0), np.maximum, 0.0)
    seconds = own.extremes(np.where(rising, columns, -1.0), np.maximum, -1)[halves].astype(int)
    rows, owed, covers = own.row[halves], -own.most[halves], own.matrix[halves].minimum(0)
    work.move_sides(halves, 0.0)
    work.add_rows(csr_array(covers), -owed, rows)
    firsts = work.add_columns(seconds, integer=False)
    work.add_entries(rows, firsts, np.where(own.is_upper[halves], owed, -owed))
    gains = 2 * rates[halves] * owed
    work.add_to_constant(-gains)
    work.notes.append(
        f"the constraint '{work.model.constraints[rows[0]].name}' asks for a second cover"
    )
    return work.change(gain=np.append(milp.gain, gains))
