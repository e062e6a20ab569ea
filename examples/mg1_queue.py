"""An M/G/1 queue in SimPy. The service time is given only as a density, with no closed-form inverse."""

import numpy as np
import simpy

import autovariate as av

ARRIVAL_RATE = 0.15
gaps = av.sampler(av.Distribution(pdf="exp(-lam*x)", support=(0, "oo"), params={"lam": ARRIVAL_RATE}))
service = av.sampler(av.Distribution(pdf="x^3/(e^x - 1)", support=(0, "oo")))


def mean_wait(customers, seed):
    # A stream each, so that a change to the service law leaves the arrivals as they were.
    gap_seed, service_seed = np.random.SeedSequence(seed).spawn(2)
    next_gap, next_service = gaps.stream(gap_seed), service.stream(service_seed)
    env, waits = simpy.Environment(), []
    server = simpy.Resource(env)

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(next_service())

    def door():
        for _ in range(customers):
            yield env.timeout(next_gap())
            env.process(customer())

    env.process(door())
    env.run()
    return np.mean(waits)


def pollaczek_khinchine():
    mean, load = service.mean(), ARRIVAL_RATE * service.mean()
    return ARRIVAL_RATE * (service.var() + mean**2) / (2 * (1 - load))


if __name__ == "__main__":
    print(f"Simulated mean wait:  {mean_wait(100_000, seed=1):.3f}")
    print(f"Pollaczek-Khinchine:  {pollaczek_khinchine():.3f}")
