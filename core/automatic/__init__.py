"""Automatic mode: consensus clustering of fine superpixels, ordered in one tree.

Start with `run.py`. Its steps are `superpixels.py`, `ensemble.py`, `groups.py`, `hierarchy.py` and
`leaves.py`. `constants.py` has every number that was chosen, and docs/method.md defines the terms.
"""
