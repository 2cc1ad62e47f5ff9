"""A posterior as arviz takes it: in memory, and as the file chains.nc."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.inputs import on_disk
from heliofit.errors import refusal
from heliofit.foreign import recognised
from heliofit.identify.mcmc import Chains, import_arviz
from heliofit.identify.pointwise import Pointwise
from heliofit.results.records import PosteriorRecord

CHAINS = "chains.nc"
_MOST_STEPS = 400
# A group with a value for each draw and row is thinned to the first size, but not below the usual draws. In a long log
# it is thinned to the second, but not below the least.
_USUAL_VALUES, _USUAL_DRAWS = 1_000_000, 4000
_MOST_VALUES, _LEAST_DRAWS = 20_000_000, 400
_MOST_STORED_ROWS = 1000  # 16 MB of log-likelihood
_SAMPLE = ("chain", "draw")


class Group(NamedTuple):
    variables: Mapping[str, tuple[tuple[str, ...], Array]]  # each with its dimensions
    attrs: Mapping[str, Any] = {}

    @property
    def coords(self) -> dict[str, Array]:
        """Rows and periods count from 1, as they do in messages."""
        sizes = {dim: n for dims, v in self.variables.values() for dim, n in zip(dims, v.shape, strict=True)}
        return {dim: np.arange(n) + (dim not in _SAMPLE) for dim, n in sizes.items()}


def inference_data(chains: Chains, seed: int) -> Any:
    import xarray

    groups = _groups(chains, seed)
    return _for_arviz(
        {name: xarray.Dataset(g.variables, g.coords, dict(g.attrs)) for name, g in groups.items()}
    )


def _for_arviz(datasets: dict[str, Any]) -> Any:
    import xarray

    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)


def _groups(chains: Chains, seed: int) -> dict[str, Group]:
    problem, pointwise = chains.posterior.problem, Pointwise(chains)
    rows = len(problem.observed)
    at = _thinned(chains, max(min(_MOST_VALUES // rows, _USUAL_DRAWS), _USUAL_VALUES // rows, _LEAST_DRAWS))
    likelihood, repeated = (part.reshape(*at.shape, -1) for part in pointwise.at(at.ravel(), seed))
    name, dim = problem.model.output.name, "row" if pointwise.periods is None else "period"
    if pointwise.periods is None:
        known = {"left_out": pointwise.left_out.astype(np.int8)}
    else:
        known = {"first_row": np.argmax(pointwise.periods > 0, axis=0) + 1}
    return _sampled(chains, at) | {
        "log_likelihood": Group({name: ((*_SAMPLE, dim), likelihood)}),
        "posterior_predictive": Group({name: ((*_SAMPLE, dim), repeated)}),
        "observed_data": Group(
            {name: ((dim,), pointwise.observed.copy())}, {"unit": problem.model.output.unit}
        ),
        "constant_data": Group({key: ((dim,), values) for key, values in known.items()}),
    }


def _sampled(chains: Chains, at: Array) -> dict[str, Group]:
    attrs = {
        "inference_library": "emcee",
        "walkers": chains.log_density.shape[2],
        "mean_noise_sd": chains.draws["noise.sd"].mean(),  # ties a file to its results
    }
    return {
        "posterior": Group({name: (_SAMPLE, v.ravel()[at]) for name, v in chains.draws.items()}, attrs),
        "sample_stats": Group({"lp": (_SAMPLE, chains.log_density.ravel()[at])}),
    }


def _thinned(chains: Chains, most: int | None = None) -> Array:
    """The numbers of the draws to keep, by chain. A chain is an ensemble, its walkers one after another."""
    ensembles, steps, _ = shape = chains.log_density.shape
    numbers = np.arange(chains.log_density.size).reshape(shape)[:, :: -(-steps // _MOST_STEPS)]
    numbers = numbers.swapaxes(1, 2).reshape(ensembles, -1)
    if most is None or numbers.size <= most:
        return numbers
    return numbers[:, np.linspace(0, numbers.shape[1] - 1, most // ensembles).astype(int)]


def netcdf(chains: Chains, seed: int) -> bytes:
    """For arviz.from_netcdf. To stay small it has no repeated tests, and for a long log the draws alone."""
    import h5netcdf

    is_long = len(chains.posterior.problem.observed) > _MOST_STORED_ROWS
    groups = _sampled(chains, _thinned(chains)) if is_long else _groups(chains, seed)
    groups.pop("posterior_predictive", None)
    stream = io.BytesIO()  # HDF5 crashes on a full disk
    with h5netcdf.File(stream, "w") as file:
        for title, group in groups.items():
            stored = file.create_group(title)
            stored.dimensions = {dim: len(values) for dim, values in group.coords.items()}
            stored.attrs.update(group.attrs)
            for dim, values in group.coords.items():
                stored.create_variable(dim, (dim,), data=values)
            for name, (dims, values) in group.variables.items():
                stored.create_variable(name, dims, data=values.astype("f4") if len(dims) == 3 else values)
    return stream.getvalue()


def stored_inference_data(path: Path, record: PosteriorRecord) -> Any:
    """Read whole, so that the file is not held open."""
    import h5netcdf
    import xarray

    try:
        content = on_disk(path).read_bytes()
        with h5netcdf.File(io.BytesIO(content), "r") as file:
            titles = list(file.groups)
        datasets = {t: xarray.load_dataset(io.BytesIO(content), group=t, engine="h5netcdf") for t in titles}
        mark = datasets["posterior"].attrs.get("mean_noise_sd")
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise refusal(
            "chains-unreadable",
            "the chains cannot be read ({why})",
            "Keep this file beside results.json, or run the study again.",
            file=path,
            why=recognised(error),
        ) from None
    if mark is not None and not np.isclose(mark, record.nuisance["noise.sd"].mean, rtol=1e-9, atol=0):
        raise refusal(
            "chains-of-other-run",
            "these chains belong to other results",
            "Load the results that lie beside them, or run the study again.",
            file=path,
        )
    if "log_likelihood" in datasets:
        datasets["log_likelihood"] = datasets["log_likelihood"].astype(float)
    return _for_arviz(datasets)
