# The star formation draw. Its random numbers depend only on the seed, step and global cell.

from libc.math cimport sqrt
from libc.stdint cimport uint64_t


cdef inline uint64_t absorb(uint64_t state, uint64_t word) noexcept nogil:
    """One round of SplitMix64 (Steele, Lea & Flood 2014), at position `word` of stream `state`."""
    state += (word + 1) * 0x9E3779B97F4A7C15ULL
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9ULL
    state = (state ^ (state >> 27)) * 0x94D049BB133111EBULL
    return state ^ (state >> 31)


cdef inline double uniform(uint64_t bits) noexcept nogil:
    """In [0, 1)."""
    return <double> (bits >> 11) / 9007199254740992.0


def draw_stars(Grid grid, Py_ssize_t first_row, uint64_t seed, uint64_t step,
               double threshold, double chance):
    """The cells at or above `threshold` that make a star, each with probability chance rho^1.5.

    Returns (global cell, density, a uniform number for the remnant) for each, in order.
    """
    cdef uint64_t cell, cell_key, step_key = absorb(absorb(0, seed), step)
    cdef Py_ssize_t i, n
    cdef const real* densities
    cdef double rho
    stars = []
    for n in range(grid.nz * grid.ny):
        if grid.densest[n] < threshold:
            continue
        densities = grid.origin + n * grid.row_size
        for i in range(grid.nx):
            rho = densities[i]
            if rho >= threshold:
                cell = (first_row * grid.ny + n) * grid.nx + i
                cell_key = absorb(step_key, cell)
                if uniform(absorb(cell_key, 0)) < chance * rho * sqrt(rho):
                    stars.append((cell, rho, uniform(absorb(cell_key, 1))))
    return stars
