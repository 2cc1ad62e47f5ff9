"""MCMC through emcee: independent ensembles that run on until they agree."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.estimate import Fit
from heliofit.identify.matrices import symmetric_root
from heliofit.identify.noise_model import correlated_share
from heliofit.identify.posterior import FilteredLikelihood, Nuisance, Posterior
from heliofit.identify.priors import Prior
from heliofit.messages import phrase
from heliofit.parallel import Workers
from heliofit.settings import Settings

R_HAT_BELOW, ESS_ABOVE = 1.01, 400
_ROUND_STEPS, _WARM_UP_ROUNDS, _LEAST_ROUNDS = 100, 3, 3
_THINNING = 2
_PROPOSAL_DOF = 6


class McmcSettings(Settings):
    """The [mcmc] table."""

    ensembles: int = Field(4, ge=2, le=64)
    walkers: int = Field(32, ge=8, le=1024)  # raised to over twice the dimension
    max_steps: int = Field(6000, ge=10, le=100_000)  # after the warm-up
    sensors: bool = True  # [sensors] become nuisance parameters

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.ensembles * self.walkers * self.max_steps > 2e7:
            raise refusal(
                "mcmc-too-large", "ensembles × walkers × max_steps is over 20 million", "Lower one of them."
            )
        return self


@dataclass(frozen=True)
class Chains:
    """Each of `draws` has the shape (ensembles, steps, walkers), as has `log_density`."""

    posterior: Posterior
    draws: dict[str, Array]
    log_density: Array
    alone: Array  # (draws, parameters), without the nuisance's shift
    errors: Array  # (draws, inputs of the nuisance)
    r_hat: dict[str, float]
    ess: dict[str, float]
    steps: int

    @property
    def converged(self) -> bool:
        return max(self.r_hat.values()) < R_HAT_BELOW and min(self.ess.values()) > ESS_ABOVE

    def some_rows(self, count: int) -> Array:
        return np.random.default_rng(0).permutation(len(self.alone))[:count]

    def some(self, count: int, names: list[str]) -> Array:
        """The same `count` draws, evenly spread, of the given quantities."""
        rows = self.some_rows(count)
        return np.array([self.draws[name].ravel()[rows] for name in names]).reshape(len(names), len(rows)).T


def sample(
    fit: Fit,
    priors: Mapping[str, Prior],
    nuisance: Nuisance | None,
    settings: McmcSettings,
    seed: int,
    workers: Workers,
) -> Chains:
    """Starts around the least-squares fit."""
    posterior = Posterior(fit.problem, {k: v for k, v in priors.items() if k in fit.names}, nuisance=nuisance)
    if fit.covariance.form == "filtered":
        posterior = replace(posterior, filtered=FilteredLikelihood.of(fit))
    elif noise := fit.noise:
        near = tuple(noise.grid[np.argmax(noise.weights)]) if noise.contradicted else None
        posterior = replace(posterior, time_s=fit.prepared.selection.time_s, used=noise.used, noise_near=near)
    rngs = [np.random.default_rng([seed, ensemble]) for ensemble in range(settings.ensembles)]
    points = [_start(fit, posterior, settings.walkers, rng) for rng in rngs]
    shapes: list[Array | None] = [None] * len(points)
    kept: list[list[dict[str, Array]]] = []
    steps, check_at = min(_ROUND_STEPS, settings.max_steps), _LEAST_ROUNDS
    for number in range(settings.max_steps // steps + _WARM_UP_ROUNDS):
        tasks = [(start, shapes[i], steps, (seed, i, number)) for i, start in enumerate(points)]
        rounds = workers.map(
            partial(_advance, posterior), tasks, phrase("MCMC, round {number}", number=number + 1)
        )
        points = [part["points"][-1] for part in rounds]
        if number < _WARM_UP_ROUNDS:
            shapes = [
                part["points"][len(part["points"]) // 2 :].reshape(-1, points[0].shape[1]) for part in rounds
            ]
            continue
        kept.append(rounds)
        if len(kept) == check_at:
            if (chains := _gather(posterior, kept, steps, seed)).converged:
                return chains
            check_at += max(check_at // 3, 1)
    return _gather(posterior, kept, steps, seed)


def _start(fit: Fit, posterior: Posterior, walkers: int, rng: np.random.Generator) -> Array:
    """Walkers scattered as the fit and the priors together suggest."""
    problem, (low, high) = fit.problem, posterior.noise_bounds.T
    walkers = max(walkers, 2 * (len(fit.names) + posterior.normals + len(low)) + 2)
    beliefs, scatter, starts = (
        posterior.beliefs(fit),
        symmetric_root(fit.covariance.matrix + np.diag((1e-10 * problem.scale) ** 2)),
        [],
    )
    for _ in range(200):
        points = np.hstack(
            [
                fit.theta + rng.standard_normal((walkers, len(fit.names))) @ scatter,
                rng.standard_normal((walkers, posterior.normals)),
                rng.uniform(low, high, (walkers, len(low))),
            ]
        )
        drawn = posterior.split(points)[1]
        points[:, : len(fit.names)] += _folded(beliefs.pulled(drawn, rng), problem.low, problem.high) - drawn
        starts += list(points[np.isfinite(posterior(points)[:, 0])])
        if len(starts) >= walkers:
            return np.array(starts[:walkers])
    raise refusal(
        "priors-allow-no-start",
        "no start satisfies the bounds and priors",
        "Check that they allow the fitted values.",
        place="[parameters]",
    )


def _folded(theta: Array, low: Array, high: Array) -> Array:
    """Mirrored at the bounds until it lies between them."""
    theta = np.where(theta < low, 2 * low - theta, np.where(theta > high, 2 * high - theta, theta))
    narrow = np.isfinite(high - low)
    theta[:, narrow] = low[narrow] + (theta - low)[:, narrow] % (high - low)[narrow]
    return theta


def _advance(
    posterior: Posterior, task: tuple[Array, Array | None, int, tuple[int, ...]]
) -> dict[str, Array]:
    import emcee

    points, shape, steps, seed = task
    moves = [(emcee.moves.DEMove(), 0.5), (emcee.moves.StretchMove(), 0.1)]
    if shape is not None:
        moves.append((emcee.moves.MHMove(_independent_proposal(shape)), 0.6))
    sampler = emcee.EnsembleSampler(*points.shape, posterior, moves=moves, vectorize=True)
    generator = np.random.RandomState(np.random.SeedSequence(seed).generate_state(4))
    state = emcee.State(points, random_state=generator.get_state())
    sampler.run_mcmc(state, steps // _THINNING, thin_by=_THINNING, skip_initial_state_check=True)
    return {"points": sampler.get_chain(), "squares": sampler.get_blobs(), "density": sampler.get_log_prob()}


def _independent_proposal(warm_up: Array) -> Any:
    """Fresh draws from a Student-t shaped like the warm-up: near a normal posterior, they forget at once."""
    centre, u = warm_up.mean(axis=0), np.maximum(warm_up.std(axis=0), 1e-100)
    scaled = (warm_up - centre) / u
    root = np.linalg.cholesky(scaled.T @ scaled / len(scaled) + 1e-10 * np.eye(len(u)))
    inverse = np.linalg.inv(root)

    def log_density(z: Array) -> Array:
        return -(_PROPOSAL_DOF + len(u)) / 2 * np.log1p(np.sum(z**2, axis=1) / _PROPOSAL_DOF)

    def propose(points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        z = random.standard_normal(points.shape) / np.sqrt(
            random.chisquare(_PROPOSAL_DOF, (len(points), 1)) / _PROPOSAL_DOF
        )
        return centre + z @ root.T * u, log_density((points - centre) / u @ inverse.T) - log_density(z)

    return propose


def _gather(posterior: Posterior, kept: list[list[dict[str, Array]]], steps: int, seed: int) -> Chains:
    points, squares, density = (
        np.concatenate([[part[key] for part in rounds] for rounds in kept], axis=1)
        for key in ("points", "squares", "density")
    )
    alone, theta, errors, noise = posterior.split(points.reshape(-1, points.shape[-1]))
    columns = dict(zip(posterior.problem.names, theta.T, strict=True))
    sources = posterior.nuisance.columns if posterior.nuisance else {}
    columns |= {name: errors[:, at.start] for name, at in sources.items() if at.stop - at.start == 1}
    chi_square = np.random.default_rng(seed).chisquare(len(posterior.rows), squares.size)
    columns["noise.sd"] = np.sqrt(squares.ravel() / chi_square * np.mean(posterior.problem.noise_scale**2))
    if posterior.time_s is not None:
        columns["noise.correlation_s"] = tau_s = np.exp(noise[:, 0])
        columns["noise.correlated_share"] = correlated_share(posterior.time_s, tau_s, noise[:, 1])
    draws = {name: values.reshape(squares.shape) for name, values in columns.items()}
    return Chains(posterior, draws, density, alone, errors, *_diagnose(draws), steps * len(kept))


def _diagnose(draws: Mapping[str, Array]) -> tuple[dict[str, float], dict[str, float]]:
    """R-hat compares whole ensembles, since walkers are not independent; the sample size follows each walker."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import xarray

        arviz = import_arviz()

        def dataset(arrange: Any) -> Any:
            return xarray.Dataset(
                {name: (("chain", "draw"), arrange(values)) for name, values in draws.items()}
            )

        r_hat = arviz.rhat(dataset(lambda values: values.reshape(len(values), -1)))
        ess = arviz.ess(dataset(lambda values: values.swapaxes(1, 2).reshape(-1, values.shape[1])))
    return (
        {name: float(np.nan_to_num(float(r_hat[name]), nan=99.0, posinf=99.0)) for name in draws},
        {name: float(np.nan_to_num(float(ess[name]))) for name in draws},
    )


def import_arviz() -> Any:
    """Before 1.0, it writes to the user's cache as it loads, and fails where it may not."""
    try:
        return import_module("arviz")
    except OSError:
        from unittest.mock import patch

        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, XDG_CACHE_HOME=cache):
            return import_module("arviz")
