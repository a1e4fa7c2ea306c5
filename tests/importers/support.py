"""What the tests of imports share."""

import numpy as np

from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.importers.draw_options import DrawOptions
from mse.importers.ss3 import model as ss3
from mse.models.load import load_model


class Loaded:
    """A model folder, read back and replayed without the importer's help."""

    def __init__(self, folder):
        self.model = load_model(folder)
        self.draws = np.arange(self.model.outline.draws)
        self.block = self.model.start(self.draws, Streams(1, 0, len(self.draws), deterministic=True), 1)
        self.history = self.block.history
        self.warnings = " ".join(self.model.spec.warnings)

    def points(self):
        return self.model.reference_points(self.draws)

    def next_year(self, variable, tac=0.0):
        run = self.block.begin()
        run.advance([Advice(np.full(len(self.draws), tac))])
        return run.series(variable)[:, 0]


def worst(ours, theirs):
    return float(np.abs(np.asarray(ours) / np.asarray(theirs) - 1).max())


def import_ss3(source, out, **options):
    return ss3.import_ss3(DrawOptions(source=source, **options), out)
