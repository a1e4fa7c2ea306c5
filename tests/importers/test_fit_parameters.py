"""The notation that an import writes for parameters means, to the fit's own reader, what it was given."""

import json

import numpy as np

from mse.assessment.state_space.parameters import HELD, LOG, FixedEffects
from mse.core.errors import Place
from mse.importers.fit_file.parameters import Parameter, written_out

YEARS, AGES = range(2001, 2007), range(1, 5)


def random_cells(generator):
    """Blocks of cells, which are held, or estimated under names that may stand elsewhere too."""
    names = generator.integers(generator.choice([3, 1000]), size=(len(YEARS), len(AGES)))
    rows, columns = (np.cumsum(generator.random(size) < generator.random()) % size for size in names.shape)
    return [
        [f"p{name}" if name % 3 else 1.0 + name % 2 for name in row] for row in names[np.ix_(rows, columns)]
    ]


def test_cells_share_a_value_only_if_they_have_the_same_name():
    generator = np.random.default_rng(0)
    for _ in range(200):
        given = {key: random_cells(generator) for key in "ab"}
        written = written_out({key: Parameter(cells, AGES[0], YEARS[0]) for key, cells in given.items()})
        effects, pairs = FixedEffects(YEARS, AGES), set()
        for key, value in json.loads(json.dumps(written)).items():
            read = effects.declare(key, value, Place(), LOG, 0.5, by=("year", "age"))
            index, known = (
                np.broadcast_to(each, (len(YEARS), len(AGES))) for each in (read.index, read.known)
            )
            for at, cell in np.ndenumerate(np.array(given[key], object)):
                if isinstance(cell, str):
                    assert index[at] != HELD
                    pairs.add((cell, index[at]))
                else:
                    assert (index[at], known[at]) == (HELD, cell)
        assert len(pairs) == len(dict(pairs)) == len({index for _, index in pairs}) == len(effects.each)
