"""Replications of a queue in Ciw, with a Lindley service time."""

import ciw
import numpy as np

import autovariate as av

service = av.sampler(av.Distribution(pdf="(1 + x)*exp(-2x)", support=(0, "oo")))
network = ciw.create_network(
    arrival_distributions=[ciw.dists.Exponential(rate=1)],
    service_distributions=[service.to_ciw()],
    number_of_servers=[1],
)


def service_times(seed):
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(3000)
    return [record.service_time for record in simulation.get_all_records()]


if __name__ == "__main__":
    for seed in (1, 2, 1):
        print(f"Seed {seed}: mean service time {np.mean(service_times(seed)):.4f}")
