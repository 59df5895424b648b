"""Simulations below, at and above a Hopf point, chosen so that they show what happens there."""

from hopfgen.illustration.hopf import illustrate
from hopfgen.illustration.scenes import Illustration, Scene, simulate_scene

__all__ = ["Illustration", "Scene", "illustrate", "simulate_scene"]
