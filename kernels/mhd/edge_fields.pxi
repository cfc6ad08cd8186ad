# The electric field on the cells' edges, upwinded by the flow (Gardiner & Stone 2005).
#
# Their formula is the mean of four estimates, one from each cell around the edge, and each needs
# only that cell's centre and faces. So a plane finds its own part of every edge without a ghost.
# What is stored is the sum of the estimates: four times the field.
#
# On the tilted grid this is the Cartesian scheme, with B_y + s B_x for B_y and v_y + s v_x for v_y.
# Along a row, an edge's field is then E_x - s E_y.

cdef enum:  # the lines of a row at a plane's bottom or top. Each edge is at its cell's lower end.
    ALONG_X, ALONG_Y

cdef struct Pair:  # on a cell's lower and upper face along one axis
    vec lower, upper

cdef struct Corners:  # by the faces that meet there: the first axis's, then the second's
    vec lower_lower, lower_upper, upper_lower, upper_upper

cdef struct Fluxes:  # strips, through the faces of some cells
    const real* right
    const real* behind
    const real* ahead
    const real* below
    const real* above

cdef struct EdgeRow:  # the next row along y follows each
    real* bottom
    real* top
    real* upright  # the edges along z

cdef struct Carried:  # what a vector of cells gives the edges at its right faces
    vec behind, ahead, bottom, top

cdef struct FaceChanges:
    Pair x, y, z


cdef inline Pair pair_of(const real* lower, const real* upper, Py_ssize_t line) noexcept nogil:
    return Pair(load(lower + line * LINE), load(upper + line * LINE))


cdef inline Pair weights_of(const real* lower, const real* upper) noexcept nogil:
    return Pair(1 - load(lower + LEAN * LINE), 1 + load(upper + LEAN * LINE))


cdef inline Corners estimates(
    vec centre, Pair first, Pair first_weights, Pair second, Pair second_weights
) noexcept nogil:
    """The change from the centre to one face counts more if the flow leaves through the other."""
    first = Pair(first.lower - centre, first.upper - centre)
    second = Pair(second.lower - centre, second.upper - centre)
    return Corners(
        fused(first.lower, second_weights.lower, fused(second.lower, first_weights.lower, centre)),
        fused(first.lower, second_weights.upper, fused(second.upper, first_weights.lower, centre)),
        fused(first.upper, second_weights.lower, fused(second.lower, first_weights.upper, centre)),
        fused(first.upper, second_weights.upper, fused(second.upper, first_weights.upper, centre)))


@cython.final
cdef class EdgeFields:
    """For a plane: `begin`, `add` each strip in order, and `end`."""

    # The bottom and the top of each plane. An edge there is the sum of two planes' parts.
    cdef readonly Planes levels
    cdef Planes uprights
    cdef Grid grid
    cdef Carried carried

    def __init__(self, Grid grid):
        self.grid = grid
        self.levels = Planes(grid, 2, 2 * grid.nz, kept=4, ring=5, ghosts=1)
        self.uprights = Planes(grid, 1, grid.nz, kept=2, ring=2)

    cdef inline EdgeRow row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Row ny is a spare, which ends as a copy of row 0."""
        cdef Py_ssize_t place = j * self.grid.pitch
        return EdgeRow(self.levels.plane(2 * k) + 2 * place,
                       self.levels.plane(2 * k + 1) + 2 * place, self.uprights.plane(k) + place)

    cdef void begin(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        cdef EdgeRow first = self.row(k, 0)
        for i in range(self.grid.width + 1):
            first.bottom[i] = first.top[i] = first.upright[i] = 0

    cdef void add(
        self, EdgeRow row, const real* cells, const Fluxes* strips, Py_ssize_t first,
        Py_ssize_t count, Tilt tilt
    ) noexcept nogil:
        """The estimates of `count` cells from `first` on, in a row of primitives."""
        cdef Py_ssize_t i, n, pitch = self.grid.pitch
        cdef Fluxes f = strips[0]
        cdef vec vx, vy, vz, by, zero = splat(0)
        cdef Carried carried = self.carried if first else Carried(zero, zero, zero, zero)
        cdef Pair tilted, along_x, along_y
        cdef Corners e
        cdef mask inside
        for n from 0 <= n < count by LANES:
            i = first + n
            vy = fused(tilt.slope, load(cells + VX * pitch + i), load(cells + VY * pitch + i))
            by = fused(tilt.slope, load(cells + BX * pitch + i), load(cells + BY * pitch + i))
            tilted = pair_of(f.behind + n, f.ahead + n, E2)
            along_x = pair_of(f.below + n, f.above + n, E1)
            along_y = pair_of(f.below + n, f.above + n, E2)
            e = estimates(
                fused(load(cells + VZ * pitch + i), by, -vy * load(cells + BZ * pitch + i)),
                Pair(tilt.area * tilted.lower, tilt.area * tilted.upper),
                weights_of(f.behind + n, f.ahead + n),
                Pair(fused(-tilt.slope, along_y.lower, along_x.lower),
                     fused(-tilt.slope, along_y.upper, along_x.upper)),
                weights_of(f.below + n, f.above + n))
            store(row.bottom + i, load(row.bottom + i) + e.lower_lower)
            store(row.top + i, load(row.top + i) + e.lower_upper)
            store(row.bottom + 2 * pitch + i, e.upper_lower)
            store(row.top + 2 * pitch + i, e.upper_upper)
        for n from 0 <= n < count by LANES:
            i = first + n
            vx, vz = load(cells + VX * pitch + i), load(cells + VZ * pitch + i)
            inside = is_inside(self.grid, i)
            e = estimates(
                fused(vx, load(cells + BZ * pitch + i), -vz * load(cells + BX * pitch + i)),
                pair_of(f.right + n - 1, f.right + n, E1), weights_of(f.right + n - 1, f.right + n),
                pair_of(f.below + n, f.above + n, E2), weights_of(f.below + n, f.above + n))
            store(row.bottom + pitch + i,
                  where(inside, e.lower_lower, zero) + left_of(carried.bottom, e.upper_lower))
            store(row.top + pitch + i,
                  where(inside, e.lower_upper, zero) + left_of(carried.top, e.upper_upper))
            carried.bottom, carried.top = e.upper_lower, e.upper_upper
        for n from 0 <= n < count by LANES:
            i = first + n
            vx, vy = load(cells + VX * pitch + i), load(cells + VY * pitch + i)
            inside = is_inside(self.grid, i)
            e = estimates(
                fused(vy, load(cells + BX * pitch + i), -vx * load(cells + BY * pitch + i)),
                pair_of(f.right + n - 1, f.right + n, E2), weights_of(f.right + n - 1, f.right + n),
                pair_of(f.behind + n, f.ahead + n, E1), weights_of(f.behind + n, f.ahead + n))
            store(row.upright + i, load(row.upright + i) + (
                where(inside, e.lower_lower, zero) + left_of(carried.behind, e.upper_lower)))
            store(row.upright + pitch + i,
                  where(inside, e.lower_upper, zero) + left_of(carried.ahead, e.upper_upper))
            carried.behind, carried.ahead = e.upper_lower, e.upper_upper
        self.carried = carried
        i = first + count
        if i == self.grid.width:
            row.bottom[pitch + i] = first_lane(left_of(carried.bottom, zero))
            row.top[pitch + i] = first_lane(left_of(carried.top, zero))
            row.upright[i] += first_lane(left_of(carried.behind, zero))
            row.upright[pitch + i] = first_lane(left_of(carried.ahead, zero))

    cdef void end(self, Py_ssize_t k) noexcept nogil:
        """Add up the halves of the edges that lie on the box's sides."""
        cdef Py_ssize_t i, nx = self.grid.nx, pitch = self.grid.pitch
        cdef EdgeRow first = self.row(k, 0), spare = self.row(k, self.grid.ny)
        for i in range(nx + 1):
            first.bottom[i] = spare.bottom[i] = first.bottom[i] + spare.bottom[i]
            first.top[i] = spare.top[i] = first.top[i] + spare.top[i]
            first.upright[i] += spare.upright[i]
        self.add_across(first.bottom + pitch, 2 * pitch)
        self.add_across(first.top + pitch, 2 * pitch)
        self.add_across(first.upright, pitch)
        for i in range(nx + 1):
            spare.upright[i] = first.upright[i]

    cdef void add_across(self, real* lines, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t j
        cdef real* left
        cdef real* right
        for j in range(self.grid.ny):
            left = lines + self.grid.around(j + self.grid.offset()) * stride
            right = lines + j * stride + self.grid.nx
            left[0] = right[0] = left[0] + right[0]


cdef struct EdgesAround:  # a row of cells: its own parts, and those of the planes below and above
    EdgeRow own
    const real* under
    const real* over
    bint is_shared  # If not, its own are whole.


cdef inline EdgesAround edges_around(EdgeFields edges, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t place = 2 * j * edges.grid.pitch
    return EdgesAround(edges.row(k, j), edges.levels.plane(2 * k - 1) + place,
                       edges.levels.plane(2 * k + 2) + place, True)


cdef inline void prefetch_edges(EdgesAround edges, Py_ssize_t i, Py_ssize_t pitch) noexcept nogil:
    """Those that the next row adds."""
    prefetch_lines(edges.under + 4 * pitch, i, 2)
    prefetch_lines(edges.own.bottom + 4 * pitch, i, 2)
    prefetch_lines(edges.own.top + 4 * pitch, i, 2)
    prefetch_lines(edges.over + 4 * pitch, i, 2)
    prefetch(edges.own.upright + 2 * pitch + i)


cdef inline Pair level_edges(EdgesAround edges, Py_ssize_t i) noexcept nogil:
    """At the cells' bottom and top."""
    if not edges.is_shared:
        return Pair(load(edges.own.bottom + i), load(edges.own.top + i))
    return Pair(load(edges.under + i) + load(edges.own.bottom + i),
                load(edges.own.top + i) + load(edges.over + i))


cdef inline FaceChanges minus_curl(
    EdgesAround edges, Py_ssize_t i, Py_ssize_t pitch
) noexcept nogil:
    """Faraday's law on the six faces of a vector of cells, times dx and the edges' own factor."""
    cdef Pair behind = level_edges(edges, i), ahead = level_edges(edges, 2 * pitch + i)
    cdef Pair left = level_edges(edges, pitch + i), right = level_edges(edges, pitch + i + 1)
    cdef const real* upright = edges.own.upright + i
    cdef Corners z = Corners(
        load(upright), load(upright + pitch), load(upright + 1), load(upright + pitch + 1))
    return FaceChanges(
        Pair((left.upper - left.lower) - (z.lower_upper - z.lower_lower),
             (right.upper - right.lower) - (z.upper_upper - z.upper_lower)),
        Pair((z.upper_lower - z.lower_lower) - (behind.upper - behind.lower),
             (z.upper_upper - z.lower_upper) - (ahead.upper - ahead.lower)),
        Pair((ahead.lower - behind.lower) - (right.lower - left.lower),
             (ahead.upper - behind.upper) - (right.upper - left.upper)))


cdef struct Induced:
    Vector centre  # the new field at the cells' centres
    vec energy  # how much it has gained


cdef inline Induced induce(
    real* new, const real* old, const real* old_ahead, FaceChanges change, real scale,
    Py_ssize_t pitch, real tilt
) noexcept nogil:
    """Advance some cells' faces, but for the right and the front ones. `new` may be `old`.

    The gain is taken at one tilt. So it leaves out the winding, whose energy the shear supplies.
    """
    cdef Vector before = at_centres(old, old_ahead, pitch, tilt)
    cdef real half = 0.5 * scale
    cdef Vector gain = Vector(half * (change.x.lower + change.x.upper),
                              half * (change.y.lower + change.y.upper),
                              half * (change.z.lower + change.z.upper))
    gain.y = fused(-tilt, gain.x, gain.y)
    store(new, fused(scale, change.x.lower, load(old)))
    store(new + BEHIND * pitch, fused(scale, change.y.lower, load(old + BEHIND * pitch)))
    store(new + BELOW * pitch, fused(scale, change.z.lower, load(old + BELOW * pitch)))
    store(new + ABOVE * pitch, fused(scale, change.z.upper, load(old + ABOVE * pitch)))
    # As a product with the change, the energy keeps its precision where the field dominates.
    return Induced(Vector(before.x + gain.x, before.y + gain.y, before.z + gain.z),
                   fused(gain.x, fused(splat(0.5), gain.x, before.x),
                         fused(gain.y, fused(splat(0.5), gain.y, before.y),
                               gain.z * fused(splat(0.5), gain.z, before.z))))


cdef inline void induce_last(
    real* new, const real* old, EdgesAround edges, real scale, Grid grid
) noexcept nogil:
    """The right face of a row's last cell, if no vector of cells has reached it."""
    if grid.width == grid.nx:
        new[grid.nx] = first_lane(fused(
            scale, minus_curl(edges, grid.nx, grid.pitch).x.lower, load(old + grid.nx)))
