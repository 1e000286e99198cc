"""Set up as the command sets itself up (`hetu_cli.process`), before numpy loads."""

import gc
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
gc.set_threshold(400_000)
