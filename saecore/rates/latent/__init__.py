"""BYM2 and its extension over time, as latent Gaussian models fitted by Laplace approximation.

Arrays of cells are indexed by area, then period. BYM2 is the case of one period.
"""
