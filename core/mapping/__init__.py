"""From pixels to features, and from a model to a map: tiles, regions, patches and colours.

Start with `space.py`, on whose features every model is learnt, and `model.py`, which says what
every model can do. `tiles.py` has the loop over a scene, and `fine.py` the walk that smooths.
"""
