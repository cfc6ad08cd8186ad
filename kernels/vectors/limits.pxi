# Loops that do nothing but arithmetic, from which the benchmark finds the core's limits.

VECTOR_LANES = LANES


def multiply_and_add(Py_ssize_t operations, real unit):
    """So many vector operations, in twelve independent chains. `unit` hides them from folding."""
    cdef Primitive products = Primitive(splat(1), splat(2), splat(3), splat(4), splat(5))
    cdef Primitive sums = products
    cdef vec one = splat(unit), product = splat(6), total = splat(6)
    cdef Py_ssize_t _n
    for _n in range(operations // 12):
        products = Primitive(products.rho * one, products.vx * one, products.vy * one,
                             products.vz * one, products.pressure * one)
        sums = Primitive(sums.rho + one, sums.vx + one, sums.vy + one, sums.vz + one,
                         sums.pressure + one)
        product, total = product * one, total + one
    return lane_sum(sum_of(products) + sum_of(sums) + product + total)


def divide(Py_ssize_t operations, real dividend):
    """So many vector divisions, in five independent chains."""
    cdef Primitive w = Primitive(splat(3), splat(5), splat(7), splat(11), splat(13))
    cdef vec number = splat(dividend)
    cdef Py_ssize_t _n
    for _n in range(operations // 5):
        w = Primitive(number / w.rho, number / w.vx, number / w.vy, number / w.vz,
                      number / w.pressure)
    return lane_sum(sum_of(w))


cdef inline vec sum_of(Primitive w) noexcept nogil:
    return w.rho + w.vx + w.vy + w.vz + w.pressure
