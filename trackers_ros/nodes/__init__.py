"""The ROS 2 nodes: thin shells around the stages, and the only code that imports ROS."""

import os

# Here, since it must precede NumPy's import. Our matrices are tiny, and BLAS's idle workers would spin on the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
