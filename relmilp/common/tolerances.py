"""The tolerances that a proof rests on, and how they add up to the promise.

"Optimal" promises that no design is better by more than PROMISE. Three kinds of number keep that:

- Stopping rules give something up. A proof may leave PROVED_GAP open, ties and useless units cost a few times TIE,
  and an outside solver's tolerance is held under CLOSE_ENOUGH. Together they are about a hundredth of PROMISE.
- Allowances for rounding give nothing up. Each only ever keeps a design that floats might have lost, so one that is
  too large costs time, and one that is too small can cost the answer.
- Limits have no tolerance at all. Floats may not judge one within TIE of the size of its terms; decimals do.
"""

from decimal import Decimal

# What users are told.
#: No design beats an optimal one by more than this share.
PROMISE = 1e-6
#: Losses this close, relatively, are the same number reached by different rounding. The target is judged to this.
TIE = 1e-12

#: Two columns that give the same rate may differ by this share, as rounded figures do.
PRINTED_ROUNDING = 0.005

# Stopping rules.
#: A gap this small counts as a proof.
PROVED_GAP = 1e-8
#: Once a pass has failed to close it, a gap this small is not worth a costlier pass.
CLOSE_ENOUGH = PROVED_GAP / 10
#: Units are cut off as useless once all that they could gain is this share of the answer's loss.
USELESS_GAIN = TIE / 10
#: A sum of falling terms ends at one that is this share of it.
NEGLIGIBLE_TERM = 1e-24
#: A chance of a number of renewals below this counts as 0.
LEAST_RENEWAL_CHANCE = 1e-60
#: With batches or an order quantity, a chance below e to the minus this, 2e-22, counts as 0.
LEVEL_TABLE_DEPTH = 50
#: With a forecast from a history, a part's use is tabulated until the chance of more is e to the minus this, 1e-9.
FORECAST_DEPTH = 21
#: A chance from a Fourier transform that is below this may be rounding alone, and counts as 0.
FOURIER_NOISE = 1e-13
#: The largest error in a user's bound that is put down to subtracting large constants: that of two of about 1e9.
MOST_CANCELLATION = 2e-7
#: Losses below this count as 0.
SMALLEST_LOSS = 1e-280
#: Where costs are whole numbers, a better design is better by more than this.
NEARLY_ONE = 0.99

# Allowances for rounding, each relative to the size of the terms unless it says otherwise.
#: The most that one operation in floats errs by.
EPSILON = 2.0**-53
#: For a sum that NumPy takes in pairs, whose error hardly grows with its length.
SUM_ROUNDING = 2e-15
#: For a few more operations on such sums.
BOUND_ROUNDING = 1e-14
#: For a bound that has been through multipliers or a grid, where a generous allowance costs nothing.
LOOSE_ROUNDING = 1e-9
#: Absolute: a bound this little above a whole number may be that number.
WHOLE_BOUND_ROUNDING = 1e-3
#: One step of a formula: over four units in the last place, which NumPy's exp, log and power may be out by.
STEP_ROUNDING = 1e-15
#: A formula whose value in floats may be further out than this is worked out in decimals.
FORMULA_ROUNDING = TIE / 5
#: Absolute: what is left of terms that cancel in decimals, as in log(6) - log(2) - log(3). Less than this is 0.
DUST = Decimal("1e-45")
#: Absolute: covers DUST, and the digits that verification drops from a total.
LEAST_MARGIN = 1e-30
#: Absolute: more than any underflow, and less than any number that matters. It also keeps divisors from 0.
TINY = 1e-300

# Outside solvers. These are in a model's own units, in which the objective is about 1e6 and each row about 1e4.
#: A row's limit is raised by this, since a modeller may write only 12 digits.
ROW_SLACK = 1e-6
#: The least absolute gap that a solver is asked for.
SOLVER_GAP = 1e-6
#: Costs closer than this may look the same to a solver.
SOLVER_RESOLUTION = 1e-4
#: Asked of a solver whose own tolerance on whole numbers is looser than that of HiGHS.
SOLVER_INTEGRALITY = 1e-7
#: Solvers take a bound of this size for none.
SOLVER_INFINITY = 1e20
#: Solvers drop smaller coefficients, some with a warning.
SMALLEST_COEFFICIENT = 2e-9
#: How far from 0 or 1 a solver's value may be, and still be read as one of them.
INTEGRALITY = 1e-3
#: By what share a row of the user's own may be broken, before `decode` finds that there is no solution.
ROW_BREACH = 1e-4

# The reference solver's simplex only proposes multipliers, so these affect its speed alone.
SIMPLEX_ZERO = 1e-9
PIVOT_PREFERENCE = 1e-13
