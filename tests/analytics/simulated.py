"""Simulated answers with a known truth, for tests and benchmarks."""

import numpy as np
import pandas as pd

from analytics.structure import innermost
from instruments import parse_instrument


def instrument_of(scores, values=(0, 1, 2, 3, 4), reverse=(), worse=(), head=""):
    """An instrument from {score: "item item ..."}."""
    items = dict.fromkeys(item for members in scores.values() for item in members.split())
    lines = ['id = "made"', head, "[scales.main]", f"values = {list(values)}"]
    for item in items:
        lines += [
            "[[items]]",
            f'id = "{item}"',
            'scale = "main"',
            f"reverse = {str(item in reverse).lower()}",
        ]
    for score, members in scores.items():
        lines += ["[[scores]]", f'id = "{score}"', f"items = {members.split()}", 'method = "sum"']
        lines += [f'higher_is = "{"worse" if score in worse else "better"}"']
    return parse_instrument("\n".join(lines))


def graded_answers(rng, trait, slope, thresholds):
    """Categories from 0, drawn from the graded response model."""
    latent = trait + rng.logistic(size=len(trait)) / slope
    return (latent[:, None] > np.asarray(thresholds)).sum(axis=1)


def follow_up(instrument, people=200, waves=4, seed=0, proxies=0.0, missed=0.1, skipped=0.02):
    """A study in which the treated arm recovers faster, and caregivers see patients as a little worse."""
    rng = np.random.default_rng(seed)
    treated, general = np.arange(people) % 2 == 0, rng.normal(size=people)
    steps = rng.normal(0.05 + 0.1 * treated[:, None], 0.45, (people, waves))
    course = general[:, None] + steps.cumsum(axis=1) - steps[:, :1] - 0.3
    own = {score.id: rng.normal(0, 0.6, people) for score in innermost(instrument)}
    parts = {item: own[score.id] for score in innermost(instrument) for item in score.items}
    person = pd.DataFrame(
        {
            "participant": [f"{index:06}" for index in range(people)],
            "language": rng.choice(["si", "zh", "en"], people),
            "arm": np.where(treated, "rehabilitation", "usual care"),
            "rankin": np.clip(np.round(2.5 - general + rng.normal(0, 0.7, people)), 1, 4).astype(int),
            "age": rng.integers(45, 90, people),
        }
    )
    frames = []
    for respondent, present in (("patient", np.ones(people, bool)), ("proxy", rng.random(people) < proxies)):
        last = np.full(people, np.nan)
        for wave in range(waves):
            done = rng.random(people) >= missed
            trait = course[:, wave] - 0.2 * (respondent == "proxy")
            felt = np.digitize(trait - last + rng.normal(0, 0.25, people), [-0.8, -0.25, 0.25, 0.8]) - 2
            day = pd.Timestamp("2026-01-05 09:00", tz="UTC") + pd.Timedelta(days=14 * wave)
            columns = {
                "wave": wave + 1,
                "respondent": respondent,
                "status": np.where(done, "completed", "missed"),
                "source": "simulated",
                "planned_at": day,
                "started_at": pd.Series(day, index=person.index).where(done),
                "completed_at": (day + pd.to_timedelta(pd.Series(rng.integers(200, 900, people)), "s")).where(
                    done
                ),
                "change_rating": np.where(done & ~np.isnan(last), felt, np.nan),
            }
            for index, item in enumerate(instrument.items):
                values = sorted(instrument.values(item.id), reverse=item.reverse)
                thresholds = np.linspace(-1.6, 1.6, len(values) - 1) + 0.2 * (index % 3 - 1)
                category = graded_answers(
                    rng, trait + parts.get(item.id, 0), 1.5 + 0.4 * (index % 4), thresholds
                )
                columns[item.id] = np.where(
                    done & (rng.random(people) >= skipped), np.take(values, category), np.nan
                )
            frames.append(pd.concat([person, pd.DataFrame(columns)], axis=1)[present])
            last = np.where(done, trait, last)
    return pd.concat(frames, ignore_index=True)


def figure(table, statistic, score="", item="", waves=(None, None), group="", respondent="patient"):
    """The one row of a results table with this key."""
    wanted = {"statistic": statistic, "score": score, "item": item, "group": group}
    rows = table[
        (table[list(wanted)] == pd.Series(wanted)).all(axis=1) & table["respondent"].isin([respondent, ""])
    ]
    for column, wave in zip(("from_wave", "to_wave"), waves, strict=True):
        rows = rows[rows[column].isna() if pd.isna(wave) else rows[column].eq(wave).fillna(False)]
    assert len(rows) == 1, f"{len(rows)} rows for {wanted} {waves}"
    return rows.iloc[0]
