"""The method of `sample_posterior`: rounds of runs that make a model of the outputs fit for drawing."""

from .method import PosteriorMethod

__all__ = ["PosteriorMethod"]
