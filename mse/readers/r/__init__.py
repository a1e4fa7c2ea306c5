"""R's files, read without R: .RData, .rds, and the text that dput() and ADMB2R write. No code in them is run."""

from mse.readers.r.objects import choose, matches, read_object, read_objects
from mse.readers.r.value import RValue

__all__ = ["RValue", "choose", "matches", "read_object", "read_objects"]
