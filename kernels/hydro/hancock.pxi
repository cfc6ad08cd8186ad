# Hancock's predictor: half a step of the primitive equations, with no Riemann problem.
#
# The slopes of density, pressure and field are limited. The velocity's are centred: the length of
# the step already bounds what they can do.
#
# Slopes alone would make sound run ahead. So the velocity along each axis is also smoothed along
# it, as much as upwind fluxes would smooth a sound wave. That cancels most of the lead.
#
# It also weighs each cell's faces for the corrector. A shock along the grid breaks up because the
# difference of pressure drives the contact along its front. So that term counts less on a face
# along which the flow converges (Minoshima & Miyoshi 2021). A face takes the lesser of its two
# cells' weights, which are kept in one line for each axis.

cdef struct Rows:  # of primitives: one, and its neighbours along y and z
    const real* here
    const real* behind
    const real* ahead
    const real* below
    const real* above
    Py_ssize_t pitch
    bint is_3d

cdef struct Steps:  # to a cell from the one before it, and from it to the next
    vec lower, upper

cdef struct Prediction:
    real dt  # half the step
    real courant  # the whole step over dx
    real gamma, tilt

cdef struct Weights:  # lines of them, for the cells on the two sides of some faces
    const real* lower
    const real* upper


cdef inline Prediction prediction_for(Grid grid, double dt, double tilt) noexcept nogil:
    """For a whole step of dt, which begins at this tilt."""
    return Prediction(dt / 2, dt / grid.dx, grid.gamma, tilt)


cdef inline Steps steps_along(int axis, Rows rows, Py_ssize_t line, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t n = line * rows.pitch + i
    cdef const real* before = (
        rows.here - 1 if axis == X else rows.behind if axis == Y else rows.below)
    cdef const real* after = rows.here + 1 if axis == X else rows.ahead if axis == Y else rows.above
    return Steps(load(rows.here + n) - load(before + n), load(after + n) - load(rows.here + n))


cdef inline vec slope_along(int axis, Rows rows, Py_ssize_t line, Py_ssize_t i) noexcept nogil:
    """Half of it, by the monotonized central limiter."""
    cdef Steps steps = steps_along(axis, rows, line, i)
    cdef vec most = larger(smaller(steps.lower, steps.upper), splat(0))
    cdef vec least = smaller(larger(steps.lower, steps.upper), splat(0))
    return larger(smaller(0.25 * (steps.lower + steps.upper), most), least)


cdef inline Vector slopes_of(Rows rows, Py_ssize_t line, Py_ssize_t i) noexcept nogil:
    """Along the grid's own axes."""
    cdef vec y = slope_along(Y, rows, line, i) if rows.is_3d else splat(0)
    return Vector(slope_along(X, rows, line, i), y, slope_along(Z, rows, line, i))


cdef inline Vector flow_of(Rows rows, Py_ssize_t i, real tilt) noexcept nogil:
    """The velocity along the grid's own axes."""
    cdef Primitive w = load_primitive(rows.here + i, rows.pitch)
    return Vector(w.vx, fused(tilt, w.vx, w.vy), w.vz)


cdef inline vec carried(Vector flow, Vector slopes, bint is_3d) noexcept nogil:
    cdef vec product = fused(flow.x, slopes.x, flow.z * slopes.z)
    return fused(flow.y, slopes.y, product) if is_3d else product


cdef inline Steps normal_steps(int axis, Rows rows, Py_ssize_t i, real tilt) noexcept nogil:
    """Of the velocity across the faces along an axis."""
    cdef Steps steps = steps_along(axis, rows, VX + axis, i), sideways
    if axis != Y:
        return steps
    sideways = steps_along(Y, rows, VX, i)
    return Steps(fused(tilt, sideways.lower, steps.lower), fused(tilt, sideways.upper, steps.upper))


cdef inline vec plus_convergence(vec speed, Steps steps) noexcept nogil:
    return speed - smaller(smaller(steps.lower, steps.upper), splat(0))


cdef inline Vector weigh_faces(
    real* weights, Rows rows, Py_ssize_t i, vec wave_speed, real tilt
) noexcept nogil:
    """Store ((c + convergence across the face) / (c + the largest along any axis))^4.

    Returns the velocity's second differences, each across its own faces.
    """
    cdef Steps along_x = normal_steps(X, rows, i, tilt), along_z = normal_steps(Z, rows, i, tilt)
    cdef Steps along_y
    cdef vec x = plus_convergence(wave_speed, along_x), z = plus_convergence(wave_speed, along_z)
    cdef vec y, largest = larger(x, z)
    cdef Vector bend = Vector(
        along_x.upper - along_x.lower, splat(0), along_z.upper - along_z.lower)
    if rows.is_3d:
        along_y = normal_steps(Y, rows, i, tilt)
        y, bend.y = plus_convergence(wave_speed, along_y), along_y.upper - along_y.lower
        largest, bend.x = larger(largest, y), fused(tilt, bend.y, bend.x)
    cdef vec scale = 1 / largest
    store(weights + X * rows.pitch + i, fourth_power(scale * x))
    store(weights + Z * rows.pitch + i, fourth_power(scale * z))
    if rows.is_3d:
        store(weights + Y * rows.pitch + i, fourth_power(scale * y))
    return bend


cdef inline vec fourth_power(vec a) noexcept nogil:
    return (a * a) * (a * a)


# A row's prediction takes two loops, since one would not have enough registers.

cdef inline void push_gas(
    unaliased half, unaliased weights, Rows rows, Py_ssize_t i, Prediction step, RowForces forces,
    bint has_field
) noexcept nogil:
    """Give a vector of cells the forces, and their faces' weights.

    With a field, `half` holds its force times dx / 2 for the velocity, and B^2 for the density.
    """
    cdef Py_ssize_t pitch = rows.pitch
    cdef bint is_3d = rows.is_3d
    cdef Primitive w = load_primitive(rows.here + i, pitch)
    cdef vec volume = 1 / w.rho, stiffness = step.gamma * w.pressure
    cdef vec wave_speed = root_bound(
        (stiffness + load(half + i) if has_field else stiffness) * volume)
    cdef Vector push = slopes_of(rows, PRESSURE, i)
    store(half + PRESSURE * pitch + i, carried(flow_of(rows, i, step.tilt), push, is_3d))
    if is_3d:
        push.x = fused(step.tilt, push.y, push.x)
    if has_field:
        push = Vector(push.x - load(half + VX * pitch + i), push.y - load(half + VY * pitch + i),
                      push.z - load(half + VZ * pitch + i))
    cdef Vector bend = weigh_faces(weights, rows, i, wave_speed, step.tilt)
    cdef Acceleration a = (acceleration_in_3d(forces, i, w.vx, w.vy) if is_3d
                           else acceleration(forces, i, w.vx, w.vy))
    cdef vec smoothing = splat(0.5 * step.courant) * wave_speed, yielding = -step.courant * volume
    cdef vec vy = fused(step.dt, a.y, w.vy)
    if is_3d:
        vy = fused(smoothing, bend.y, fused(yielding, push.y, vy))
    store(half + VX * pitch + i,
          fused(smoothing, bend.x, fused(yielding, push.x, fused(step.dt, a.x, w.vx))))
    store(half + VY * pitch + i, vy)
    store(half + VZ * pitch + i,
          fused(smoothing, bend.z, fused(yielding, push.z, fused(step.dt, a.z, w.vz))))


cdef inline void carry_gas(unaliased half, Rows rows, Py_ssize_t i, Prediction step) noexcept nogil:
    """Then advect and compress them. Density and pressure keep a quarter of their values."""
    cdef Py_ssize_t pitch = rows.pitch
    cdef Vector flow = flow_of(rows, i, step.tilt)
    cdef Vector v = carry(half, rows, VX, i, flow, step.courant)
    cdef vec spread = fused(step.tilt, v.y, v.x) if rows.is_3d else v.x
    v = carry(half, rows, VY, i, flow, step.courant)
    if rows.is_3d:
        spread += v.y
    spread += carry(half, rows, VZ, i, flow, step.courant).z
    spread = splat(0.25) * spread  # over half a cell, like the slopes
    cdef vec rho = load(rows.here + i), pressure = load(rows.here + PRESSURE * pitch + i)
    cdef vec loss = fused(step.gamma * pressure, spread, load(half + PRESSURE * pitch + i))
    store(half + PRESSURE * pitch + i,
          larger(0.25 * pressure, fused(-step.courant, loss, pressure)))
    loss = fused(rho, spread, carried(flow, slopes_of(rows, RHO, i), rows.is_3d))
    store(half + i, larger(0.25 * rho, fused(-step.courant, loss, rho)))


cdef inline Vector carry(
    real* half, Rows rows, Py_ssize_t line, Py_ssize_t i, Vector flow, real courant
) noexcept nogil:
    """One part of the velocity. Returns its differences over two cells."""
    cdef Py_ssize_t n = line * rows.pitch + i
    cdef vec along_y = load(rows.ahead + n) - load(rows.behind + n) if rows.is_3d else splat(0)
    cdef Vector change = Vector(load(rows.here + n + 1) - load(rows.here + n - 1), along_y,
                                load(rows.above + n) - load(rows.below + n))
    store(half + n,
          fused(<real> -0.25 * courant, carried(flow, change, rows.is_3d), load(half + n)))
    return change


cdef inline vec weight_at(Weights weights, Py_ssize_t i) noexcept nogil:
    return smaller(load(weights.lower + i), load(weights.upper + i))
