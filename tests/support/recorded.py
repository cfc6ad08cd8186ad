"""A run's folder, from a simulation that takes no step."""

import kimsim
from kimsim.io.inputs import save_config
from kimsim.running.recorder import Recorder


def recorded_standing_still(sim, folder, steps):
    """The run, as if each of these steps ended at as many Myr and changed nothing."""
    save_config(sim.config, folder.config)
    recorder = Recorder(folder, sim)
    recorder.begin()
    for sim.steps in steps:
        sim.time = float(sim.steps)
        recorder.sample()
        recorder.write_if_due()
    recorder.flush()
    return kimsim.open_run(folder.path)
