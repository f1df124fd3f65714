"""Sample paths of a process, drawn from its event rules. Shared by the simulator and by event logs."""
