import pytest

pytest.importorskip("numpyro", reason="needs the extra 'fit'")
# These fits are so small that compiling them takes longer than running them.
pytest.importorskip("jax").config.update("jax_disable_most_optimizations", True)
