# Star particles, and their motion under the Coriolis and tidal forces alone.

from libc.math cimport cos, floor, sin, sqrt
from libc.stdint cimport int64_t

cdef struct Particle:  # as PARTICLE_DTYPE in physics/particles/table.py
    int64_t id, kind, parent
    double x, y, z, vx, vy, vz, mass, age, lifetime


cdef Particle* particles_in(table) except? NULL:
    if table.itemsize != sizeof(Particle) or not table.flags.c_contiguous:
        raise TypeError("the kernels need a contiguous table of particles")
    return <Particle*> <size_t> table.ctypes.data


def drift_particles(table, double dt, double omega, double q, tuple box, double shift):
    """Follow each epicycle exactly, and bring back what leaves through a periodic side.

    `box` has the sides, with 0 for an open one. `shift` is the sheared edge's afterwards, in pc.
    """
    cdef double lx = box[0], ly = box[1], lz = box[2], kappa = sqrt(2 * (2 - q)) * omega
    # cos(kappa t), and its first three integrals over the step.
    cdef double c0 = cos(kappa * dt), c1 = sin(kappa * dt) / kappa if kappa else dt
    cdef double c2 = 2 * (sin(kappa * dt / 2) / kappa) ** 2 if kappa else 0
    cdef double c3 = (dt - c1) / kappa ** 2 if kappa else 0
    cdef double to_x = 2 * omega, to_y = (q - 2) * omega, wraps
    cdef Particle* first = particles_in(table)
    cdef Particle* p
    cdef Py_ssize_t n
    for n in range(len(table)):
        p = first + n
        p.y += c1 * p.vy + c2 * to_y * p.vx - q * omega * (dt * p.x + c2 * p.vx + c3 * to_x * p.vy)
        p.x += c1 * p.vx + c2 * to_x * p.vy
        p.z += dt * p.vz
        p.vx, p.vy = c0 * p.vx + c1 * to_x * p.vy, c0 * p.vy + c1 * to_y * p.vx
        if not -lx <= 2 * p.x < lx:
            wraps = floor(p.x / lx + 0.5)
            p.x, p.y = p.x - wraps * lx, p.y + wraps * shift
        p.y, p.z = wrapped(p.y, ly), wrapped(p.z, lz) if lz else p.z


cdef inline double wrapped(double place, double side) noexcept nogil:
    return place if -side <= 2 * place < side else place - side * floor(place / side + 0.5)
