"""Synthetic rating records from a known generator, and ways to send records."""

import numpy as np

RATINGS = "/v1/estimates/ratings"
GRADES = ["A", "B", "C", "D"]
GENERATOR = np.array(
    [
        [-0.114, 0.10, 0.01, 0.004],
        [0.08, -0.21, 0.10, 0.03],
        [0.02, 0.15, -0.37, 0.20],
        [0.0, 0.0, 0.0, 0.0],
    ]
)


def records(*rows):
    """The `records` of a request, from rows of id, date, rating and perhaps segment."""
    names = ("id", "date", "rating", "segment")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))


def alike(name, count, *history):
    """The rows of `count` obligors that share one history of (date, rating)."""
    return [(f"{name}{number}", *record) for number in range(count) for record in history]


def as_csv(rows, header="id,date,rating"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def simulate_events(rng, obligors, years, generator=GENERATOR, *, withdrawal_rate=0.0):
    """Arrays of obligor, time and state. All start at 0; state len(generator) is a withdrawal."""
    size = len(generator)
    rates = np.column_stack([np.maximum(generator, 0), np.full(size, withdrawal_rate)])[:-1]
    leaving = rates.sum(axis=1)
    thresholds = (rates / leaving[:, None]).cumsum(axis=1)[:, :-1]
    who, time, state = np.arange(obligors), np.zeros(obligors), np.arange(obligors) % (size - 1)
    rounds = []
    while len(who):
        rounds.append((who, time, state))
        who, time, state = (column[state < size - 1] for column in rounds[-1])
        time = time + rng.exponential(1 / leaving[state])
        state = (rng.random((len(who), 1)) > thresholds[state]).sum(axis=1)
        who, time, state = (column[time <= years] for column in (who, time, state))
    return tuple(map(np.concatenate, zip(*rounds, strict=True)))


def simulated_request(rng, obligors, years, **options):
    who, time, state = simulate_events(rng, obligors, years, **options)
    ratings = np.array([*GRADES, "NR"])[state]
    columns = {"id": who.tolist(), "date": time.round(6).tolist(), "rating": ratings.tolist()}
    return {"records": columns, "grades": GRADES, "start": 0, "end": years, "date_format": "years"}
