"""The numbers that automatic mode is built on, each with its reason.

The steps read them from here when they run, so that benchmarks/ablation.py can change them.
"""

# Features and smoothing

# Beyond these, the principal components of real scenes are noise.
FEATURES = 20
# Steps of the walk for each share of the variance that lies between neighbouring pixels. Fields
# get about five, and radar gets the most.
STEPS_PER_ROUGHNESS = 50.0
MOST_STEPS = 12.0
# A walk of s steps reaches about half this many pixels times √s. It must stay within the patches,
# or it would mix the roofs, roads and trees of a city.
PIXELS_PER_STEP = 4.5
# In strong noise a speck looks like an object, so above half the most steps the walk crosses edges.
MOST_LEAK = 0.25
# What DETAIL sets instead.
FINE_STEPS, COARSE_STEPS = 0.0, 20.0

# Rare materials

# Enough to describe the usual covers, and too few for a rare material to be likely among them.
BACKGROUND_PARTS = 64
# In standard deviations. A material with fewer pixels is more likely a few corrupt ones.
RARE_DISTANCE, LEAST_RARE_PIXELS, MOST_RARE_MATERIALS = 12.0, 12, 4
# Each counts as this share of the scene: enough for the runs to see it, but less than a real class.
RARE_SHARE = 0.01

# The ensemble

# The shape of a spectrum tells covers apart under uneven light.
VIEWS: tuple[str, ...] = ("spectrum", "shape")
# No run knows K, so their numbers of clusters span the usual legends.
MIXTURE_CLUSTERS: tuple[int, ...] = (2, 3, 4, 6, 9, 13, 20, 30)
S2DL_CLUSTERS: tuple[int, ...] = (9, 13, 20, 30)
# Runs see the superpixels after these multiples of the steps, as covers differ in their texture.
MIXTURE_SMOOTHING, S2DL_SMOOTHING = (0, 0.6, 1.2, 2.5), 0.6
# S2DL runs are slower and therefore fewer. This gives them about a quarter of the votes.
S2DL_VOTES = 3
# The paper's parameters where none is given. The radius is in spacings of the representatives.
SUPERPIXELS, REPRESENTATIVES, NEIGHBORS, RADIUS, SIGMA = 300, 5, 10, 3, 50.0
# So many superpixels are drawn for a mixture or for the densities, which bounds the time.
MIXTURE_SAMPLE, DENSITY_SAMPLE = 3000, 4000

# The groups

# Several for each base cluster. With fewer, their chance borders would be those of the clusters,
# and would move with the seed and with the image's frame.
GROUPS = 256
GROUP_SAMPLE, GROUP_DIMENSIONS = 6000, 32

# The tree

# Each has a Gaussian, which makes mapping slower. Further leaves come from bisections.
BASE_CLUSTERS = 48
# Plain spectra differ most in what varies within every cover, such as its density or shade. The
# features play that down, but alone give specks too many clusters.
GAIN_VIEWS: tuple[str, ...] = ("spectrum", "features")
# With so many clusters, the covers that look different are apart. Those that look alike, such as
# two crops, show only in the votes, while distance would spend the divisions on mixed pixels.
DIVISIONS_BY_SPECTRA: float = 20
# But the spectra go on while divisions gain this share of the best, as among many pure materials.
CLEAR_GAIN = 0.1
# Merging is easy and a missing class is not, so K tends to a few more than most legends have.
USUAL_CLUSTERS, USUAL_LOG_SPREAD = 13, 0.2
# For a K far from the usual, the gain must fall √(1 / this) times, which is about 45.
LEAST_PREFERENCE = 5e-4
# Beside the largest gain, smaller shares are all as good as none.
LEAST_GAIN = 1e-3

# The map

# Each further discriminant makes the Gaussians slower, and holds little but noise.
DISCRIMINANTS = 12
# The discriminants are smoothed already, so the posteriors need only lose their specks.
POSTERIOR_STEPS = 2
# A tree that is kept has this many leaves, or K if that is more.
USUAL_LEAVES = 100
