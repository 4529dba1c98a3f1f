"""The Toolbox's research tools: superpixels alone, the paper's comparison, and its tuning.

Start with `superpixels.py`.
"""
