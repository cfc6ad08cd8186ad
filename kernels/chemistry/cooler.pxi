# Photochemistry in the thermal sweep. One substep serves most cells, and the rest wait.

cdef enum:  # the fields that the rays leave on the cells
    FUV, LYMAN_WERNER, DISSOCIATING
    # The photoionisation rate times 1 + the cell's opacity. A thick cell then goes on taking the
    # photons that reach it as its atoms dwindle, which at a fixed rate it would not.
    IONISING
    LIGHT_FIELDS

cdef enum:  # the lines of the cells that wait, after those
    DENSITY = LIGHT_FIELDS
    HEAT, IONS, MOLECULES, REMAINING, ATTEMPT, WAITING_LINES

cdef enum:
    GROUP = 8

cdef struct Opacities:  # of one cell at n = 1: of H atoms, of dust, and in H2's shielding
    real atom, dust, molecule

cdef struct Network:
    const real* table
    real metals, dust, particles
    Opacities opacities
    real background, cosmic_rays, column  # as `set_surroundings` takes them
    real kelvin  # the heat at theta = 1
    real per_energy, least_heat  # as `try_substep` takes them


cdef inline Exposure exposure_of(
    Parcel parcel, const real* light, Py_ssize_t stride, const Network* network
) noexcept nogil:
    """`light` has the LIGHT_FIELDS, `stride` apart."""
    cdef vec neutrals = fused(H2_OVER_H, parcel.molecules, atoms_of(parcel))
    cdef vec opacity = parcel.n * fused(network.opacities.atom, neutrals, network.opacities.dust)
    # While clusters shine, H2 shields itself from the background as it does from their rays.
    # Otherwise even a faint background would keep every cloud atomic.
    cdef vec harder = load(light + LYMAN_WERNER * stride)
    cdef vec shielded = load(light + DISSOCIATING * stride)
    cdef vec shielding = where(less(shielded, harder), shielded / harder, splat(1))
    return Exposure(
        load(light + FUV * stride) + network.background, harder + network.background,
        fused(shielding, network.background, shielded),
        splat(SECONDS) * load(light + IONISING * stride) / (1 + opacity),
        cosmic_ray_rate(parcel.n, network.cosmic_rays, network.column),
        splat(network.metals), splat(network.dust), splat(network.particles))


@cython.final
cdef class ChemicalBacklog(Backlog):
    cdef real* lines
    cdef real** ions  # where each cell keeps them. Its molecules are `to_molecules` further on.
    cdef Py_ssize_t to_molecules

    def __init__(self, Grid grid, double theta_floor, Py_ssize_t to_molecules):
        super().__init__(grid, theta_floor)
        self.lines, self.to_molecules = self.new_lines(WAITING_LINES), to_molecules
        self.ions = <real**> self.new_lines(2)

    cdef void finish(self, const Network* network, real dt) noexcept nogil:
        """Take every gathered cell through dt, and store it."""
        cdef Py_ssize_t n, _substep, active = self.count
        if not active:
            return
        for n in range(active):
            self.lines[REMAINING * self.size + n] = self.lines[ATTEMPT * self.size + n] = dt
        for _substep in range(MOST_SUBSTEPS):
            if active == 0:
                break
            for n in range(active, active + LANES):  # The last vector repeats a cell.
                self.move(0, n)
            for n from 0 <= n < active by LANES:
                self.advance(self.lines + n, network)
            active = self.retire_finished(active, network)
        for n in range(active):
            self.results[self.places[n]] = INFINITY  # the step will report it
        self.store_energies()

    cdef void advance(self, real* lines, const Network* network) noexcept nogil:
        """One vector, by the longest substep that each lane can take."""
        cdef Py_ssize_t size = self.size
        cdef Parcel old = Parcel(load(lines + DENSITY * size), load(lines + HEAT * size),
                                 load(lines + IONS * size), load(lines + MOLECULES * size))
        cdef Exposure exposure = exposure_of(old, lines, size, network)
        cdef vec remaining = load(lines + REMAINING * size)
        cdef vec dt = smaller(load(lines + ATTEMPT * size), remaining)
        cdef Rates rates
        cdef Trial trial
        cdef int _retry
        find_rates(&rates, &old, &exposure, network.table)
        for _retry in range(100):
            trial = try_substep(
                old, reacted(old, &rates, dt), &rates, dt, network.per_energy, network.least_heat)
            if not any_lane(less(splat(1), trial.strain)):
                break
            dt = where(less(splat(1), trial.strain),
                       dt * clipped(splat(0.7) / trial.strain, 1e-3, 0.5), dt)
        store(lines + HEAT * size, trial.parcel.heat)
        store(lines + IONS * size, trial.parcel.ions)
        store(lines + MOLECULES * size, trial.parcel.molecules)
        store(lines + REMAINING * size, remaining - dt)
        store(lines + ATTEMPT * size, dt * smaller(splat(0.85) / trial.strain, splat(8)))

    cdef Py_ssize_t retire_finished(self, Py_ssize_t active, const Network* network) noexcept nogil:
        """The last takes the place of each. Returns how many are left."""
        cdef Py_ssize_t n, place, size = self.size
        cdef real heat
        for n in range(active - 1, -1, -1):
            if not self.lines[REMAINING * size + n] > 0:
                place, heat = self.places[n], self.lines[HEAT * size + n]
                self.results[place] = 0 if heat <= network.least_heat else heat / network.kelvin
                self.ions[place][0] = self.lines[IONS * size + n]
                self.ions[place][self.to_molecules] = self.lines[MOLECULES * size + n]
                active -= 1
                self.places[n] = self.places[active]
                self.move(active, n)
        return active

    cdef inline void move(self, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
        cdef Py_ssize_t line
        for line in range(WAITING_LINES):
            self.lines[line * self.size + new] = self.lines[line * self.size + old]


@cython.final
cdef class ChemicalCooler(Cooler):
    cdef Grid grid
    cdef Abundances abundances
    cdef ChemicalBacklog backlog
    cdef Network network
    cdef Layout light
    cdef Py_ssize_t light_stride
    cdef real* finished

    def __init__(self, Grid grid, Abundances abundances, light, table, *, Opacities opacities,
                 double metals, double dust, double kelvin, double theta_floor, bint heats):
        """`light` is [LIGHT_FIELDS, this rank's cells]. `kelvin` is P / (n k_B) at theta = 1."""
        self.grid, self.abundances, self.finished = grid, abundances, grid.lines(1, 0)
        self.backlog = ChemicalBacklog(grid, theta_floor, abundances.to_molecules)
        self.light, self.light_stride = layout_of(light[0]), light.strides[0] // light.itemsize
        cdef Network* network = &self.network
        network.table, network.opacities, network.kelvin = address(table), opacities, kelvin
        network.metals, network.dust, network.particles = metals, dust, abundances.particles
        network.per_energy, network.least_heat = heats * (grid.gamma - 1), kelvin * theta_floor
        grid.buffers.append((light, table))

    def set_surroundings(self, double background, double cosmic_rays, double column):
        """A uniform field in Draine's units, and what `cosmic_ray_rate` takes, in 1/s."""
        self.network.background, self.network.column = background, column
        self.network.cosmic_rays = SECONDS * cosmic_rays

    @property
    def temperature_floors(self):
        return self.backlog.temperature_floors

    cdef const real* cool(
        self, real* cells, real* thetas, const real* motion, Py_ssize_t stride, real dt,
        const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t i, k = self.grid.height_of(cells)
        cdef Py_ssize_t j = (cells - self.grid.plane(k)) // self.grid.row_size
        cdef const real* light = row_in(self.light, k, j)
        cdef real* ions = row_in(self.abundances.ions, k, j)
        cdef const real* finished = self.finished
        if self.backlog.count >= BATCH:
            self.backlog.finish(&self.network, dt)
        for i from 0 <= i < self.grid.width by GROUP * LANES:
            self.take_one_step(i, cells, thetas, ions, light, splat(dt), coming)
        for i in range(self.grid.nx):
            if not finished[i]:
                self.postpone(enlist(self.backlog, cells + i, motion + i, stride), cells[i],
                              thetas[i], ions + i, light + i)
        return finished

    cdef inline void take_one_step(
        self, Py_ssize_t first, const real* cells, real* thetas, real* ions, const real* light,
        vec dt, const real* coming
    ) noexcept nogil:
        """A GROUP of vectors. Short chains of dependent operations run faster than a long one."""
        cdef Py_ssize_t i, n, field, count = min(GROUP, (self.grid.width - first) // LANES)
        cdef const Network* network = &self.network
        cdef real* molecules = ions + self.abundances.to_molecules
        cdef Parcel[GROUP] old, new
        cdef Exposure[GROUP] exposures
        cdef Rates[GROUP] rates
        cdef Trial trial
        cdef vec least = splat(network.least_heat), per_kelvin = splat(1 / network.kelvin)
        cdef mask easy
        for n in range(count):
            i = first + n * LANES
            old[n] = within_bounds(Parcel(
                load(cells + i), larger(least, network.kelvin * load(thetas + i)), load(ions + i),
                load(molecules + i)))
            exposures[n] = exposure_of(old[n], light + i, self.light_stride, network)
        for n in range(count):
            i = first + n * LANES
            prefetch_row(coming, i)
            for field in range(LIGHT_FIELDS):
                prefetch(light + self.light.row + field * self.light_stride + i)
            prefetch(ions + self.abundances.ions.row + i)
            prefetch(molecules + self.abundances.ions.row + i)
            find_rates(&rates[n], &old[n], &exposures[n], network.table)
        for n in range(count):
            new[n] = reacted(old[n], &rates[n], dt)
        for n in range(count):
            i = first + n * LANES
            trial = try_substep(
                old[n], new[n], &rates[n], dt, network.per_energy, network.least_heat)
            easy = (is_inside(self.grid, i) & at_most(trial.strain, splat(1))
                    & less(least, trial.parcel.heat))
            store(ions + i, where(easy, new[n].ions, old[n].ions))
            store(molecules + i, where(easy, new[n].molecules, old[n].molecules))
            store(thetas + i, load(thetas + i) + where(
                easy, per_kelvin * (trial.parcel.heat - old[n].heat), splat(0)))
            store(self.finished + i, where(easy, splat(1), splat(0)))

    cdef inline void postpone(
        self, Py_ssize_t place, real density, real theta, real* ions, const real* light
    ) noexcept nogil:
        cdef Py_ssize_t n, size = self.backlog.size
        cdef real* lines = self.backlog.lines + place
        for n in range(LIGHT_FIELDS):
            lines[n * size] = light[n * self.light_stride]
        lines[DENSITY * size] = density
        lines[HEAT * size] = max(self.network.kelvin * theta, self.network.least_heat)
        lines[IONS * size], lines[MOLECULES * size] = ions[0], ions[self.abundances.to_molecules]
        self.backlog.ions[place] = ions

    cdef double finish(self, real dt) noexcept nogil:
        self.backlog.finish(&self.network, dt)
        return self.backlog.take_fastest()

    def electrons(self, light, n, heat, ions, molecules):
        """x_e of any cells, in the present surroundings. `light` has their LIGHT_FIELDS."""
        given = in_whole_vectors([*light, n, heat, ions, molecules])
        result = aligned(given.shape[1])
        cdef Py_ssize_t i, size = len(result)
        cdef const real* lines = address(given)
        cdef real* electrons = address(result)
        cdef Parcel parcel
        cdef Exposure exposure
        cdef Rates rates
        for i from 0 <= i < size by LANES:
            parcel = Parcel(load(lines + DENSITY * size + i), load(lines + HEAT * size + i),
                            load(lines + IONS * size + i), load(lines + MOLECULES * size + i))
            exposure = exposure_of(parcel, lines + i, size, &self.network)
            find_rates(&rates, &parcel, &exposure, self.network.table)
            store(electrons + i, rates.electrons)
        return result[:np.size(n)].reshape(np.shape(n)).astype(float)
