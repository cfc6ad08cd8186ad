# Hancock's predictor: half a step of the primitive equations, with no Riemann problem.
#
# Limited slopes alone would make sound run ahead. So the velocity along each axis is also smoothed
# along it, as much as upwind fluxes would smooth a sound wave. That cancels most of the lead.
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

cdef struct Tension:  # what a field adds
    Vector force  # times dx / 2
    vec b2


cdef inline Steps steps_along(int axis, Rows rows, Py_ssize_t line, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t n = line * rows.pitch + i
    cdef const real* before = rows.here - 1 if axis == X else rows.behind if axis == Y else rows.below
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


cdef inline vec carried(Vector flow, Vector slopes, vec rest, bint is_3d) noexcept nogil:
    """The flow's product with the slopes, and the `rest` of what a value loses."""
    rest = fused(flow.x, slopes.x, fused(flow.z, slopes.z, rest))
    return fused(flow.y, slopes.y, rest) if is_3d else rest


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
    cdef Vector bend = Vector(along_x.upper - along_x.lower, splat(0), along_z.upper - along_z.lower)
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


cdef inline void predict_gas(
    real* half, real* weights, Rows rows, Py_ssize_t i, Prediction step, RowForces forces,
    const Tension* field
) noexcept nogil:
    """Of a vector of cells. Density and pressure keep at least a quarter of their values."""
    cdef Py_ssize_t pitch = rows.pitch
    cdef bint is_3d = rows.is_3d
    cdef Primitive w = load_primitive(rows.here + i, pitch)
    cdef Vector flow = Vector(w.vx, fused(step.tilt, w.vx, w.vy), w.vz)
    cdef Acceleration a = (acceleration_in_3d(forces, i, w.vx, w.vy) if is_3d
                           else acceleration(forces, i, w.vx, w.vy))
    cdef Vector pressure = slopes_of(rows, PRESSURE, i), push = pressure, v
    cdef vec volume = 1 / w.rho, stiffness = step.gamma * w.pressure, spread
    if is_3d:
        push.x = fused(step.tilt, push.y, push.x)
    if field:
        push = Vector(push.x - field.force.x, push.y - field.force.y, push.z - field.force.z)
    cdef vec wave_speed = root_bound((stiffness + field.b2 if field else stiffness) * volume)
    cdef Vector bend = weigh_faces(weights, rows, i, wave_speed, step.tilt)
    cdef vec smoothing = splat(-0.5) * wave_speed
    push.x = fused(smoothing, bend.x, volume * push.x)
    push.y = fused(smoothing, bend.y, volume * push.y) if is_3d else splat(0)
    push.z = fused(smoothing, bend.z, volume * push.z)

    v = slopes_of(rows, VX, i)
    spread = fused(step.tilt, v.y, v.x) if is_3d else v.x
    store(half + VX * pitch + i, fused(
        -step.courant, carried(flow, v, push.x, is_3d), fused(step.dt, a.x, w.vx)))
    v = slopes_of(rows, VY, i)
    spread = spread + v.y if is_3d else spread
    store(half + VY * pitch + i, fused(
        -step.courant, carried(flow, v, push.y, is_3d), fused(step.dt, a.y, w.vy)))
    v = slopes_of(rows, VZ, i)
    spread = spread + v.z
    store(half + VZ * pitch + i, fused(
        -step.courant, carried(flow, v, push.z, is_3d), fused(step.dt, a.z, w.vz)))
    store(half + PRESSURE * pitch + i, larger(0.25 * w.pressure, fused(
        -step.courant, carried(flow, pressure, stiffness * spread, is_3d), w.pressure)))
    store(half + i, larger(0.25 * w.rho, fused(
        -step.courant, carried(flow, slopes_of(rows, RHO, i), w.rho * spread, is_3d), w.rho)))


cdef inline vec weight_at(Weights weights, Py_ssize_t i) noexcept nogil:
    return smaller(load(weights.lower + i), load(weights.upper + i))
