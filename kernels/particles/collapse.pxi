# The search for cells where a sink may form.


def collapsing_cells(Forces forces, double threshold, double theta_floor):
    """This slab's cells that are denser than `threshold` times P / rho, and at the bottom of the
    potential along each axis. Each is (k, j, i)."""
    cdef Grid grid = forces.grid
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t i, j, k
    cdef const real* cells
    cdef const real* phi
    cdef RowForces row
    cdef Primitive w
    found = []
    for k in range(grid.nz):
        for j in range(grid.ny):
            if grid.densest[k * grid.ny + j] < threshold * theta_floor:
                continue
            cells, row = grid.row(k, j), forces.on_row(k, j)
            for i in range(grid.nx):
                phi = row.potential + i
                if phi[0] <= min(phi[-1], phi[1], row.behind[i], row.ahead[i], phi[-row.pitch],
                                 phi[row.pitch]):
                    w = to_primitive(load_conserved(cells + i, grid.pitch), gas)
                    if cells[i] * cells[i] > threshold * first_lane(w.pressure):
                        found.append((k, j, i))
    return found
