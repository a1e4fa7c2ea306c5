import sys

from validation.imports import main

sys.exit(main())
