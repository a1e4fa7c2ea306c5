"""Stock assessment models, which procedures refit inside the loop."""
