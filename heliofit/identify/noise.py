"""Noise that is partly white and partly remembered, at uneven times.

Its correlation is R(i, j) = (1 − share)·[i = j] + share·exp(−|ti − tj|/tau). The kernels take
time in proportion to the number of rows.
"""

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel


@kernel()
def whiten(time_s: Array, tau_s: float, share: float, columns: Array) -> tuple[Array, float]:
    """L⁻¹·columns and ln det R, where R = L·Lᵀ: the scaled innovations of a Kalman filter."""
    n, k = columns.shape
    white = np.empty((n, k))
    state = np.zeros(k)
    variance, log_det = share, 0.0
    for i in range(n):
        decay = np.exp(-(time_s[i] - time_s[i - 1]) / tau_s) if i else 0.0
        variance = decay * decay * (variance - share) + share
        total = max(variance + 1 - share, 1e-12)
        gain, scale = variance / total, 1 / np.sqrt(total)
        for j in range(k):
            innovation = columns[i, j] - decay * state[j]
            white[i, j] = innovation * scale
            state[j] = decay * state[j] + gain * innovation
        variance *= 1 - gain
        log_det += np.log(total)
    return white, log_det


@kernel()
def correlated_gram(time_s: Array, tau_s: float, columns: Array) -> Array:
    """columnsᵀ·R·columns for a share of 1."""
    n, k = columns.shape
    gram = np.zeros((k, k))
    past = np.zeros(k)
    for i in range(n):
        decay = np.exp(-(time_s[i] - time_s[i - 1]) / tau_s) if i else 0.0
        for a in range(k):
            past[a] *= decay
            for b in range(k):
                gram[a, b] += (past[a] + columns[i, a] / 2) * columns[i, b]
            past[a] += columns[i, a]
    return gram + gram.T


@kernel()
def whitened_squares(time_s: Array, tau_s: Array, share: Array, residuals: Array) -> tuple[Array, Array]:
    """rᵀ·R⁻¹·r and ln det R for a batch, each row of `residuals` with its own tau and share."""
    batch, n = residuals.shape
    squares, log_det, product = np.zeros(batch), np.zeros(batch), np.ones(batch)
    state, variance, decay = np.zeros(batch), share.copy(), np.zeros(batch)
    gap_s = -1.0
    for i in range(n):
        if i and time_s[i] - time_s[i - 1] != gap_s:
            gap_s = time_s[i] - time_s[i - 1]
            decay = np.exp(-gap_s / tau_s)
        for b in range(batch):
            predicted = decay[b] * decay[b] * (variance[b] - share[b]) + share[b]
            total = max(predicted + 1 - share[b], 1e-12)
            innovation = residuals[b, i] - decay[b] * state[b]
            squares[b] += innovation * innovation / total
            state[b] = decay[b] * state[b] + predicted / total * innovation
            variance[b] = predicted * (1 - predicted / total)
            product[b] *= total
        if i % 16 == 15:  # a logarithm for every row would take most of the time
            log_det += np.log(product)
            product[:] = 1.0
    return squares, log_det + np.log(product)


@kernel()
def colour(time_s: Array, tau_s: float, share: float, white: Array) -> Array:
    """L·white, which undoes `whiten`."""
    noise, state, variance = np.empty(len(white)), 0.0, share
    for i in range(len(white)):
        decay = np.exp(-(time_s[i] - time_s[i - 1]) / tau_s) if i else 0.0
        variance = decay * decay * (variance - share) + share
        total = max(variance + 1 - share, 1e-12)
        noise[i] = decay * state + white[i] * np.sqrt(total)
        state = decay * state + variance / np.sqrt(total) * white[i]
        variance *= 1 - variance / total
    return noise


@kernel()
def decorrelated(time_s: Array, tau_s: float, share: float, columns: Array) -> Array:
    """R⁻¹·columns: the filter of `whiten`, and then its transpose, backward in time."""
    n, k = columns.shape
    decay, gain, scale, variance = np.zeros(n), np.zeros(n), np.zeros(n), share
    for i in range(n):
        decay[i] = np.exp(-(time_s[i] - time_s[i - 1]) / tau_s) if i else 0.0
        variance = decay[i] * decay[i] * (variance - share) + share
        total = max(variance + 1 - share, 1e-12)
        gain[i], scale[i] = variance / total, 1 / np.sqrt(total)
        variance *= 1 - gain[i]
    solved, later = whiten(time_s, tau_s, share, columns)[0], np.zeros(k)
    for i in range(n - 1, -1, -1):
        for j in range(k):
            solved[i, j] = solved[i, j] * scale[i] + gain[i] * later[j]
            later[j] = decay[i] * (later[j] - solved[i, j])
    return solved
