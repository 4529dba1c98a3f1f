"""The public Python functions: arrays in, arrays out. They are a thin layer over the engine.

Start with `clustering.py`. `arrays.py` turns what users pass into what the engine takes.
"""

from .changes import change
from .classifying import assess, classify
from .clustering import ClusterResult, cluster, superpixels
from .models import load_model

__all__ = ["ClusterResult", "assess", "change", "classify", "cluster", "load_model", "superpixels"]
