"""The mean energy of a black-body photon in units of kT, on a Dask cluster. It is pi^4/(30 zeta(3))."""

import numpy as np
from distributed import Client, LocalCluster
from scipy.special import zeta

import autovariate as av

EXACT = np.pi**4 / (30 * zeta(3))


def energies(draws, seed):
    photons = av.sampler(av.Distribution(pdf="x^2/(e^x - 1)", support=(0, "oo")))
    return photons.to_dask(draws, rng=seed, chunks=1_000_000)


if __name__ == "__main__":
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster):
        print(f"Estimate: {energies(20_000_000, seed=1).mean().compute():.4f}")
    print(f"Exact:    {EXACT:.4f}")
