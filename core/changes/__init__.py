"""What changed between two dates, without labels.

Start with `detecting.py`. A `Pair` of images is read like any other image.
"""
