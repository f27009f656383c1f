"""What planners use today: a forecast of each part's intermittent demand, and one service level for every part.

A part's stock is that quantile of its demand over the lead time and one more month. The mean is the forecast, and the
variance is that of its one-step errors. The rule is given every advantage: its level is set with hindsight, and it has
the cheaper of a normal and a gamma distribution.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats


def stock_values(table: pd.DataFrame, fill_rate: Callable[[np.ndarray], float], wanted: float) -> dict[str, float]:
    """For each method of forecasting, the least value of stock with which one service level achieves `wanted`."""
    from statsforecast.models import TSB, CrostonSBA

    used = table.iloc[:, 3:].to_numpy(float)
    months = table.iloc[:, 1].to_numpy() + 1
    values = {}
    for name, model in (("Croston", CrostonSBA()), ("TSB", TSB(alpha_d=0.1, alpha_p=0.1))):
        fits = [model.forecast(series, h=1, fitted=True) for series in used]
        mean = months * np.maximum([fit["mean"][0] for fit in fits], 1e-9)
        errors = used - np.array([fit["fitted"] for fit in fits])
        variance = months * np.maximum(np.nan_to_num(errors**2).mean(axis=1), 1e-9)
        laws = stats.norm(mean, np.sqrt(variance)), stats.gamma(mean**2 / variance, scale=variance / mean)
        values[name] = min(_least_value(law, table["Price"].to_numpy(), fill_rate, wanted) for law in laws)
    return values


def _least_value(law, price: np.ndarray, fill_rate: Callable[[np.ndarray], float], wanted: float) -> float:
    """Bisect on the safety factor. Infinite if no level is enough."""

    def stock_at(safety_factor: float) -> np.ndarray:
        return np.maximum(np.ceil(law.isf(stats.norm.sf(safety_factor))), 0)

    low, high = -3.0, 30.0
    for _ in range(25):
        middle = (low + high) / 2
        low, high = (low, middle) if fill_rate(stock_at(middle)) >= wanted else (middle, high)
    return stock_at(high) @ price if fill_rate(stock_at(high)) >= wanted else np.inf
