"""A bank as a Markov chain on its failed units, from the definition, solved in mpmath."""

import mpmath as mp


def random_bank(random, *, most=5):
    n = random.randint(2, most)
    bank = {"n": n, "k": random.randint(1, n), "mtbf": 10 ** random.uniform(2, 5)}
    bank["standby"] = random.choice([0.0, 1.0, random.random()])
    return bank | {"start_failure": random.choice([0.0, random.random() / 3])}


def generator(bank, *, repaired=True):
    """The last state is down. A plain component is a bank of one."""
    n, k, dud = bank.get("n", 1), bank.get("k", 1), mp.mpf(bank.get("start_failure", 0))
    rate, down = mp.mpf(bank.get("duty", 1)) / bank["mtbf"], n - k + 1
    rates = mp.zeros(down + 1)
    for failed in range(down):
        idle = n - k - failed
        rates[failed, failed + 1] += idle * bank.get("standby", 1) * rate
        for duds in range(idle + 1):
            rates[failed, failed + 1 + duds] += k * rate * dud**duds * (1 - dud * (duds < idle))
    for failed in range(1, down + 1) if repaired else ():
        rates[failed, failed - 1] = min(failed, bank.get("crews", n)) / mp.mpf(bank["mttr"])
    for i in range(down + 1):
        rates[i, i] = -sum(rates[i, :])
    return rates


@mp.workdps(50)
def long_run(bank):
    """The unavailability and the failure frequency."""
    rates = generator(bank)
    balance, last = rates.T, rates.rows - 1
    balance[0, :] = mp.ones(1, rates.rows)
    shares = mp.lu_solve(balance, mp.eye(rates.rows)[:, 0])
    return float(shares[last]), float(-shares[last] * rates[last, last])


@mp.workdps(40)
def down_at(bank, time, *, repaired=False):
    rates = generator(bank, repaired=repaired)
    return float(mp.expm(rates * time)[0, rates.rows - 1])


@mp.workdps(40)
def mean_life(bank):
    rates = generator(bank, repaired=False)
    up = rates.rows - 1
    return float(mp.lu_solve(-rates[:up, :up], mp.ones(up, 1))[0])
