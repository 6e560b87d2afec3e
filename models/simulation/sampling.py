"""A number of paths, cut into chunks that need nothing from each other."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sampling:
    paths: int
    seed: int
    chunk_paths: int
    """It decides which numbers are drawn, so it may follow the request but never the machine."""

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.paths / self.chunk_paths)

    def paths_in(self, chunk: int) -> int:
        return min(self.chunk_paths, self.paths - chunk * self.chunk_paths)

    def rng(self, chunk: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(chunk,)))
