"""An example of a procedure written in Python. Copy it, and name your copy in a scenario:

procedures:
  smoothed:
    python: example_plugin.py:smoothed_index
    with: {survey: HSfix, catch_per_index: 21, weight: 0.4}
    max_change: 0.15   # limits and size rules apply as to any other procedure
"""

import numpy as np

from mse import Advice


def smoothed_index(observations, survey, catch_per_index, weight=0.5):
    """A TAC in proportion to a moving average of an index, in which the newest value has `weight`.

    It is called once a year for many replicates at once. The arguments after the first come from `with`.
    """
    # Each series has a row for each replicate and a column for each past year, with NaN in years
    # without a value. `observations.landings` and `.tacs` are laid out alike. Never mix the rows.
    index = observations.indices[survey]

    # `state` starts empty, and what is put in it is still there next year.
    state = observations.state
    average = state.get("average", np.full(observations.replicates, np.nan))
    through = state.get("through", np.zeros(observations.replicates))  # the last year taken in

    for year, values in zip(observations.years, index.T, strict=True):
        new = np.isfinite(values) & (year > through)
        updated = np.where(np.isnan(average), values, weight * values + (1 - weight) * average)
        average = np.where(new, updated, average)
        through = np.where(new, year, through)
    state.update(average=average, through=through)

    # An array of TACs would do. With an Advice, the details are stored in the trajectories, and
    # `mse advise` prints them. A replicate with no index yet has NaN, and takes the fallback.
    return Advice(catch_per_index * average, details={"smoothed_index": average})
