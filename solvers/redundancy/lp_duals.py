"""Lagrange multipliers for blocks in series: the duals of the linear relaxation.

See equation (1) in docs/methods/redundancy.md.
"""

import numpy as np

from relopt.structures.arrays import Floats, Ints

# What it costs to exceed a cap, so that the program always has a solution.
_PENALTY = 1e6
_WELL_SCALED, _MIN_RESCALE = 0.01, 1e-5  # a smaller optimum is lost in the solver's tolerances


def multipliers(rows: Floats, start: Ints, caps: Floats, objective: int) -> Floats:
    """A multiplier for each column, which is 1 for the objective. Block i begins at `start[i]`.

    Any that are not negative give a valid bound, so nothing rests on the accuracy of these.
    """
    result = np.zeros(len(caps))
    result[objective] = 1.0
    most = np.maximum.reduceat(rows, start).sum(axis=0)
    binding = np.flatnonzero((most > caps) & (caps > 0) & (result == 0))
    if not len(binding) or not most[objective] > 0:
        return result
    import highspy

    count, blocks, limits = len(rows), len(start), len(binding)
    block = np.repeat(np.arange(blocks), np.diff([*start, count]))
    index = np.column_stack([block, np.tile(blocks + np.arange(limits), (count, 1))])
    value = np.column_stack([np.ones(count), np.minimum(rows[:, binding] / caps[binding], 1e6)])
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = count + limits, blocks + limits
    program.col_cost_ = program.col_lower_ = np.zeros(count + limits)
    program.col_upper_ = np.full(count + limits, np.inf)
    program.row_lower_ = np.concatenate([np.ones(blocks), np.full(limits, -np.inf)])
    program.row_upper_ = np.ones(blocks + limits)
    starts = np.arange(count) * (limits + 1), index.size + np.arange(limits + 1)
    program.a_matrix_.start_ = np.concatenate(starts)
    program.a_matrix_.index_ = np.append(index, blocks + np.arange(limits))
    program.a_matrix_.value_ = np.append(value, -np.ones(limits))
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.passModel(program)
    scale = float(most[objective])
    while scale > 1e-280:  # the least unreliability may be many orders below the greatest
        costs = np.append(
            np.minimum(rows[:, objective], 1e7 * scale) / scale, np.full(limits, _PENALTY)
        )
        solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        duals = np.array(solver.getSolution().row_dual[blocks:])
        result[binding] = np.maximum(-duals, 0.0) * scale / caps[binding]
        least = solver.getInfo().objective_function_value
        if least > _WELL_SCALED:
            break
        scale *= max(least, _MIN_RESCALE)
    return result
