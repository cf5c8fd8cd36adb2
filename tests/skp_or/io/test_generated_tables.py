"""Random tables in every layout are read rightly, at once or after the option that is asked for."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import skp_or

LAYOUTS = "places", "matrix", "transposed", "long", "counted"
UNUSUAL = {"u", "crime", "turnout", "zone", "apart"}  # Headings that no reader can know.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Writer:
    """One p-median in any layout, with the headings and further columns that people have."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        m, n = random.integers(4, 12), random.integers(3, 7)
        origin = self.pick((0, 0), (500_000, 4_100_000))
        self.homes, self.sites = (origin + random.integers(0, 900, (k, 2)) + 0.5 for k in (m, n))
        self.distances = cdist(self.homes, self.sites).round(self.pick(0, 4))
        self.demand = random.integers(1, 9000, m)
        self.customers, self.candidates = self.names(m, "tract"), self.names(n, "Site")
        self.headings = set()
        self.answers = {}  # What the owner would say, if a refusal asked for the option.

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def names(self, count, stem):
        words = [letter + "ford" for letter in "ABCDEFGHJKLM"]
        start = self.pick(1, 101)
        return self.pick(
            [f"{stem}_{k}" for k in range(count)],
            [word + stem for word in words[:count]],
            [start + k for k in range(count)],
        )

    def extras(self, rows):
        """By customer."""
        columns = {
            self.pick("demand", "POP", "population", "Pop2020", "households"): self.demand,
            self.pick("notes", "County", "zoning"): self.random.choice(["north", "a, b"], 12),
            self.pick("OBJECTID", "area", "elevation"): self.random.permutation(900),
            self.pick("crime", "turnout"): self.random.random(12) / 10,
        }
        return {name: own[rows] for name, own in columns.items() if self.pick(0, 1)}

    def save(self, name, frame):
        self.headings.update(frame.columns)
        self.answers["--ignore-column"] = {
            "ignore_columns": [*self.headings & {"crime", "turnout"}]
        }
        frame = frame.iloc[:, self.pick(slice(None), self.random.permutation(frame.shape[1]))]
        frame.to_csv(name, sep=self.pick(",", ";", "\t"), index=self.pick(False, False, True))

    def write(self, layout):
        """The options that its owner would give."""
        (m, n), label = self.distances.shape, self.pick("id", "name", "customer")
        if layout == "places":
            axes = self.pick(
                ("x", "y"), ("POINT_X", "POINT_Y"), ("Easting", "Northing"), ("u", "v")
            )
            homes = {label: self.customers} | dict(zip(axes, self.homes.T, strict=True))
            self.save("data", pd.DataFrame(homes | self.extras(np.arange(m))))
            self.save("sites", pd.DataFrame(self.sites, columns=axes).assign(name=self.candidates))
            self.answers["--x-column"] = {"x_column": axes[0], "y_column": axes[1]}
            return {"sites": "sites"}
        if layout == "long":
            i, j = np.divmod(self.pick(np.arange, self.random.permutation)(m * n), n)
            pairs = [("from_id", "to_id"), ("origin", "destination"), ("InputID", "TargetID")]
            pairs += [("customer", "site"), ("demand_id", "facility_id"), ("zone", "clinic")]
            ends = np.array(self.customers)[i], np.array(self.candidates)[j]
            columns = dict(zip(self.pick(*pairs), ends, strict=True))
            columns[self.pick("distance", "Total_Length", "km", "apart")] = self.distances[i, j]
            customer, site, value = columns
            self.answers["--candidate-column"] = {
                "candidate_column": site,
                "customer_column": customer,
            }
            self.answers["--value-column"] = {"value_column": value}
            self.save("data", pd.DataFrame(columns | self.extras(i)))
        elif layout == "counted":
            np.savetxt("data", self.distances, header=f"{m} {n}", comments="", fmt="%.4f")
        elif layout == "matrix":
            frame = pd.DataFrame(self.distances, columns=self.candidates)
            frame.insert(0, label, self.customers)
            self.save("data", frame.assign(**self.extras(np.arange(m))))
        else:
            pd.DataFrame(self.distances.T, self.candidates, self.customers).to_csv("data")
        return {"transpose": layout == "transposed"}


def assert_is_read(seed, layout):
    """A refusal needs an unusual heading, and must ask for an option that settles it."""
    writer = Writer(seed)
    options, f = writer.write(layout), None
    while f is None:
        try:
            f = skp_or.read("data", "median", **options)
        except skp_or.InputError as error:
            asked = [option for option in writer.answers if option in str(error)]
            assert asked and writer.headings & UNUSUAL, (seed, error)
            options |= writer.answers.pop(asked[0])
    assert (len(f.customers), f.n) == writer.distances.shape
    least = writer.distances.sum(axis=0).min()
    assert -max(f([j]) for j in range(f.n)) == pytest.approx(least, abs=0.5 * len(f.customers))


@settings(max_examples=1000)
@given(st.integers(0, 2**32), st.sampled_from(LAYOUTS))
def test_every_layout_is_read_at_once_or_after_an_answer(seed, layout):
    assert_is_read(seed, layout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_some_tables_of_each_layout(layout):
    for seed in range(60):
        assert_is_read(seed, layout)
