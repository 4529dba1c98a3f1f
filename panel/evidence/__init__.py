"""What helps to judge a pixel: the image's colours, close views of the place, and its spectrum.

Start with `evidence.py`.
"""
