from typing import Any

import numpy as np

def query_gesdd(dtype: np.dtype[Any], job: str, m: int, n: int, /) -> tuple[float, float]: ...
