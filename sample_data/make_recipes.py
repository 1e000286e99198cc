"""Write the CSV files of invented data for docs/recipes.md."""

from pathlib import Path

import numpy as np
import pandas as pd


def chance(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def patients(rng, rows=1200):
    """The drug halves the hazard and lowers pressure by 8 in men; in women it does neither."""
    man, age, bmi = rng.random(rows) < 0.5, rng.integers(45, 85, rows), rng.normal(27, 4, rows)
    drug = rng.random(rows) < chance(0.03 * (age - 65) + 0.12 * (bmi - 27))
    pressure = 140 + 0.3 * (age - 65) + 1.2 * (bmi - 27) - 8 * drug * man + rng.normal(0, 10, rows)
    hazard = np.exp(0.03 * (age - 65) + 0.04 * (bmi - 27)) * np.where(drug & man, 0.5, 1) / 900
    death, leaving = rng.exponential(1 / hazard), rng.uniform(200, 2000, rows)
    recorded = rng.random(rows) < chance(1.5 - 0.05 * (pressure - 140))
    return pd.DataFrame(
        {
            "sex": np.where(man, "men", "women"),
            "age": age,
            "bmi": bmi.round(1),
            "bmi_recorded": np.where(recorded, bmi.round(1), np.nan),
            "drug": drug.astype(int),
            "pressure": pressure.round(1),
            "days": np.ceil(np.minimum(death, leaving)).astype(int),
            "died": np.where(death <= leaving, "yes", "no"),
        }
    )


def doses(rng, rows=1800):
    """The high dose halves the hazard of relapse in stage II alone. Death competes with relapse."""
    late, age = rng.random(rows) < 0.5, rng.integers(45, 85, rows)
    dose = np.digitize(0.03 * (age - 65) + rng.logistic(size=rows), [-0.7, 0.7])
    relapse = rng.exponential(900 * np.where(late & (dose == 2), 2, 1) / np.exp(0.02 * (age - 65)))
    ends = [
        rng.uniform(400, 2000, rows),
        relapse,
        rng.exponential(2500 / np.exp(0.05 * (age - 65))),
    ]
    return pd.DataFrame(
        {
            "stage": np.where(late, "II", "I"),
            "age": age,
            "dose": np.array(["none", "low", "high"])[dose],
            "days": np.ceil(np.min(ends, axis=0)).astype(int),
            "status": np.array(["censored", "relapse", "death"])[np.argmin(ends, axis=0)],
        }
    )


def survey(rng, layers=12, units=5, people=20):
    """Insurance raises the health score by 3 in towns and in the country alike."""
    rows = layers * units * people
    unit = np.arange(rows) // people
    layer, age = unit // units, rng.integers(20, 70, rows)
    insured = rng.random(rows) < chance(0.03 * (age - 45))
    shared = rng.normal(0, 2, layers * units)[unit] + 0.5 * layer
    return pd.DataFrame(
        {
            "layer": layer + 1,
            "psu": unit % units + 1,
            "weight": ((80 + 10 * layer) * rng.uniform(0.7, 1.4, rows)).round(1),
            "area": rng.choice(["country", "town"], layers * units)[unit],
            "age": age,
            "insured": insured.astype(int),
            "health": (70 - 0.2 * age + 3 * insured + shared + rng.normal(0, 8, rows)).round(1),
        }
    )


def counts(rng, rows=50_000):
    """The vaccine halves the risk of admission at both ages, from different baselines."""
    old, frail = rng.random(rows) < 0.4, rng.random(rows) < 0.25
    vaccinated = rng.random(rows) < chance(-0.3 + 0.8 * old + 0.7 * frail)
    risk = np.where(old, 0.08, 0.02) * np.where(frail, 2, 1) * np.where(vaccinated, 0.5, 1)
    people = pd.DataFrame(
        {
            "age": np.where(old, "65 or over", "under 65"),
            "frail": frail.astype(int),
            "vaccinated": vaccinated.astype(int),
            "admitted": (rng.random(rows) < risk).astype(int),
        }
    )
    return people.value_counts(sort=False).sort_index().rename("n").reset_index()


if __name__ == "__main__":
    for make in (patients, doses, survey, counts):
        frame = make(np.random.default_rng(2021))
        frame.to_csv(Path(__file__).with_name(f"{make.__name__}.csv"), index=False)
