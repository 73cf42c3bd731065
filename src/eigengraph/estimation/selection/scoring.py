"""Fitting a model on one support, by Fisher scoring with quasi-Newton corrections."""

from collections.abc import Callable

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import IllConditionedError
from eigengraph._utils.progress import advance
from eigengraph.estimation.selection.working_fit import AnyFit, WorkingFit
from eigengraph.estimation.settings import DENSE_NODES, Settings

#: Each earlier step, with the change of the score along it.
_History = list[tuple[FloatArray, FloatArray]]

#: The steps that the quasi-Newton correction remembers, as is usual for L-BFGS.
_REMEMBERED_STEPS = 10
#: A step must realise this share of the gain that it promises (Armijo's condition). It is shortened
#: at most so many times, each by a factor within these limits.
_SUFFICIENT, _MOST_SHORTENINGS, _SHORTENING = 0.2, 12, (0.2, 0.6)
#: Within this gain for each row the model is close to linear, so the information can be kept and
#: corrected. The range grows by as much for so many nodes of a small graph, and of a large one,
#: whose information is dearer.
_LINEAR_GAIN, _NODES_IF_SMALL, _NODES_IF_LARGE = 0.002, 10, 2
#: A trial fit, and a final one, has stalled after so many steps without progress.
_PATIENCE_OF_TRIAL, _PATIENCE_OF_FINAL = 4, 12
#: Progress is a drop in discrepancy of at least this much.
_LEAST_PROGRESS = 0.1
#: Without a line search there are at most so many steps, each of this share of a scoring step. They
#: may raise the discrepancy by this many times the score's error.
_BLIND_STEPS, _BLIND_SHARE, _MOST_CLIMB = 80, 0.3, 50
#: A trial fit that needs more iterations than this is taken not to converge.
_ITERATIONS_TO_CONVERGE = 60


def optimise(
    fit: AnyFit, settings: Settings, tolerance: float | None = None, iterations: int | None = None
) -> AnyFit:
    """Return the nearest minimum of the discrepancy on the fit's support.

    By default this is a trial fit, with the tolerance and iterations that `settings` give those.
    """
    if not np.isfinite(fit.discrepancy):
        return fit
    if len(fit.layout) <= len(fit.constraints()):
        fit.converged = True
        return fit
    tolerance = tolerance or settings.trial_gain
    iterations = min(iterations or settings.trial_iterations, settings.max_iter)
    size = fit.observations.size
    nodes = _NODES_IF_SMALL if size <= DENSE_NODES else _NODES_IF_LARGE
    linear_range = _LINEAR_GAIN * fit.observations.nobs * max(size / nodes, 1)
    solve, fit.inverse_information, travelled = fit.inverse_information, None, 0.0
    history: _History = []
    last_step = converged = None
    last_score: FloatArray = np.zeros(0)
    gains: list[float] = []
    lowest = [fit.discrepancy]
    while len(gains) < iterations:
        advance(f"fitting {len(fit.pairs)} edges")
        linear = fit.linearise(fit.pairs)
        score = linear.score()
        if last_step is not None and (last_score - score) @ last_step > 0:
            history = [*history[1 - _REMEMBERED_STEPS :], (last_step, last_score - score)]
        fresh = solve is None or travelled > linear_range
        if solve is None or fresh:
            solve = None  # its memory is needed for the next one
            try:
                solve = fit.system(linear.information(), score).solve
            except NUMERICAL_FAILURES:
                break
            travelled, history = 0.0, []
        gain = float(score @ solve(score))
        gains.append(gain)
        if gain < max(tolerance, settings.converged_gain):
            converged = fit
        if gain < tolerance or _stalled(gains, lowest, tolerance, settings):
            break
        step = _quasi_newton_step(solve, score, history)
        feasible = fit.feasible_share(step)
        promised = float(score @ step)
        trial, length = _line_search(fit, step, promised, feasible)
        if trial is None:
            if fresh:
                break
            travelled, last_step = np.inf, None
            continue
        reached_bound = length == feasible < 1
        travelled += np.inf if reached_bound else length * promised
        fit, last_step, last_score = trial, length * step, score
        lowest.append(min(lowest[-1], fit.discrepancy))
    fit = converged or fit
    if converged is not None and tolerance >= settings.trial_gain and not fit.active_bounds().size:
        fit.inverse_information = solve
    fit.converged, fit.iterations = converged is not None, len(gains)
    return fit


def final_fit(fit: AnyFit, settings: Settings) -> AnyFit:
    """Return the fit to the user's tolerance.

    Where the score is not the exact gradient, its root can lie a little uphill. So if descent
    fails on a small graph, short steps without a line search go on towards that root.
    """
    if not np.isfinite(fit.discrepancy):
        raise IllConditionedError("The model has no finite fit on this support.")
    best = trial = optimise(
        fit, settings, settings.final_gain(fit.observations.size), settings.max_iter
    )
    if best.converged or not best.linearise(best.pairs).dense:
        return best
    for _ in range(min(_BLIND_STEPS, settings.max_iter - best.iterations)):
        linear = trial.linearise(trial.pairs)
        score = linear.score()
        step = trial.system(linear.information(), score).solve(score)
        if score @ step < settings.converged_gain**2:
            trial.converged = True
            return trial
        trial = trial.stepped(_BLIND_SHARE * trial.feasible_share(step) * step)
        if not trial.discrepancy < best.discrepancy + _MOST_CLIMB * best.score_error:
            break
    return best


def will_converge(fit: WorkingFit, settings: Settings) -> bool:
    """Return whether a trial fit goes on to converge, as it must to have standard errors."""
    return optimise(
        fit, settings, settings.converged_gain / 10, iterations=_ITERATIONS_TO_CONVERGE
    ).converged


def _stalled(gains: list[float], lowest: list[float], tolerance: float, settings: Settings) -> bool:
    """Return whether the last steps have lowered neither the discrepancy nor the promised gain."""
    window = _PATIENCE_OF_TRIAL if tolerance >= settings.trial_gain else _PATIENCE_OF_FINAL
    if len(lowest) <= window:
        return False
    progress = lowest[-window - 1] - lowest[-1]
    return progress < _LEAST_PROGRESS and min(gains[-window:]) > min(gains) * 1.0001


def _quasi_newton_step(
    solve: Callable[[FloatArray], FloatArray], score: FloatArray, history: _History
) -> FloatArray:
    """Return the L-BFGS step that starts from the inverse information.

    Scoring alone converges slowly where the model is wrong.
    """
    shares = []
    for step, change in reversed(history):
        shares.append(step @ score / (step @ change))
        score = score - shares[-1] * change
    direction = solve(score)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction = direction + (share - change @ direction / (step @ change)) * step
    return direction


def _line_search(
    fit: AnyFit, step: FloatArray, gain: float, length: float
) -> tuple[AnyFit | None, float]:
    """Return the first fit along `step` that realises enough of `gain`, and the length taken."""
    if not (gain > 0 and length > 0):
        return None, 0.0
    for _ in range(_MOST_SHORTENINGS):
        trial = fit.stepped(length * step)
        change = fit.discrepancy_change(trial)
        allowance = 2 * fit.score_error * length * np.sqrt(gain) + 1e-12 * abs(fit.discrepancy)
        if change <= allowance - _SUFFICIENT * length * gain:
            return trial, length
        # Go to the minimum of the parabola through the two fits and the slope at the first.
        curvature = change + 2 * length * gain
        length *= np.clip(length * gain / curvature, *_SHORTENING)
    return None, 0.0
