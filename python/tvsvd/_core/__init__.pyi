from . import blas as blas
from . import decompositions as decompositions
from . import grid as grid
from . import linalg as linalg
from . import rigid as rigid
from . import svd as svd
from . import tracking as tracking
from . import zeroing as zeroing

def cpu_instruction_sets() -> list[str]: ...
