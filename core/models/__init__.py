"""The same clusters or classes on the next image: model files, matching bands, and applying.

Start with `applying.py`. `clusterfile.py` and `classfile.py` show the formats, and
`diagnosis.py` tells whether an image fits a model.
"""
