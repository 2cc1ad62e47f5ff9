"""Noise that is partly white and partly remembered, at uneven times.

Its correlation is R(i, j) = (1 − share)·[i = j] + share·exp(−|ti − tj|/tau). Both kernels take
time in proportion to the number of rows.
"""

import numpy as np
from numba import njit

from heliofit.arrays import Array


@njit(cache=True)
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


@njit(cache=True)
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
