# Where a run with photochemistry keeps its abundances.


@cython.final
cdef class Abundances:
    cdef Layout ions
    cdef Py_ssize_t to_molecules  # from a cell's ions
    cdef real particles  # for each H, in atomic gas
    cdef object arrays

    def __init__(self, ions, molecules, double particles):
        """x_HII and x_H2 are two of the passive scalars."""
        self.arrays, self.ions, self.particles = (ions, molecules), layout_of(ions), particles
        self.to_molecules = layout_of(molecules).first - self.ions.first
